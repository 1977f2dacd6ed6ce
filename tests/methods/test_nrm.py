"""The next-reaction method against exact answers."""

import numpy as np
import pytest
from scipy import linalg, stats

import sbml_spla as spla
from sbml_spla.methods.nrm.sampler import rescaled_wait
from tests.build import sbml


def test_a_wait_halves_when_its_propensity_doubles():
    assert rescaled_wait(3.0, before=2.0, after=4.0) == 1.5


def test_diffusion_is_multinomial():
    runs, molecules = 400, 100
    hops = 10 * (np.eye(40, k=1) + np.eye(40, k=-1))
    chance = linalg.expm(2 * (hops - np.diag(hops.sum(axis=1))))[20]
    result = spla.example("diffusion").with_values({"N": molecules}).simulate(points=2, method="nrm", runs=runs, seed=1)
    counts = result["A"].values[:, -1]
    assert stats.chisquare(counts.sum(axis=0), runs * molecules * chance).pvalue > 1e-3
    assert abs((counts.var(axis=0, ddof=1) / (molecules * chance * (1 - chance)))[10:30].mean() - 1) < 4 * np.sqrt(
        2.5 / runs / 20
    )
    assert abs(result.steps.mean() - 40 * molecules) < 4 * np.sqrt(40 * molecules / runs) + 3  # few meet a wall


def test_the_fisher_front():
    runs = 1000
    result = spla.example("fisher").with_values({"N": 10}).simulate(4, points=2, method="nrm", runs=runs, seed=1)
    front = result.total("A")[:, -1] / 10
    assert abs(front.mean() - 13.623) < 3.5 * 2.24 / np.sqrt(runs)
    assert abs(front.std() - 2.24) < 3.5 * 2.24 / np.sqrt(2 * runs)


def test_binding_in_three_dimensions():
    """A box of 216 cells has the totals of one of 8,000, in proportion."""
    runs, cells = 10, 216
    model = spla.load(
        sbml(["A + B -> C; 0.01*A*B", "C -> A + B; C"], species={"A": 10, "B": 10}),
        {"molecules_per_unit": cells, "geometry": {"size": [6] * 3, "cells": [6] * 3}, "diffusion": {"*": 10}},
    )
    bound = model.simulate(times=[0.5, 1], method="nrm", runs=runs, seed=1).total("C").mean("run").values
    expected = np.array([3010, 4667]) * cells / 8000
    assert bound == pytest.approx(expected, abs=3.5 * np.sqrt(expected[0] / runs))
