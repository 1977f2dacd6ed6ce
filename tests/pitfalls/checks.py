"""Load and run small models, and compare samples with exact answers."""

import warnings

import numpy as np

import sbml_spla as spla
from tests.build import sbml


def load(reactions=(), space=None, **parts):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", spla.ModelWarning)
        return spla.load(sbml(reactions, **parts), space)


def line(cells, diffusion=0.0, **sidecar):
    """A sidecar for a row of unit cells."""
    return {"geometry": {"size": [float(cells)], "cells": [cells]}, "diffusion": {"*": diffusion}, **sidecar}


def run(model, method, times, runs=1, **options):
    runs = 1 if method == "ode" else runs
    return model.simulate(times=times, method=method, runs=runs, **({"seed": 1, "workers": 1} | options))


def final(result, species):
    """The last total of each run."""
    return result.total(species).values[:, -1]


def assert_mean(samples, mean, variance, method):
    """Allow four standard errors, and the bias that the method's own tolerance permits."""
    bias = {"ode": 1e-4, "nsm": 0, "nrm": 0}.get(method, 0.01) * abs(mean)
    noise = 0 if method == "ode" else 4 * np.sqrt(variance / len(samples))
    assert bias + noise < 0.05 * abs(mean), "too few samples to notice a rate that is 5% off"
    assert abs(samples.mean() - mean) <= bias + noise


def assert_variance(samples, variance):
    """Allow four standard errors of the variance of nearly normal samples."""
    assert abs(samples.var(ddof=1) / variance - 1) <= 4 * np.sqrt(2 / len(samples))
