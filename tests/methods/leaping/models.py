"""Small models whose steps can be worked out."""

import numpy as np

import sbml_spla as spla
from tests.build import sbml

LEAPING = [
    spla.SPLA(),
    spla.SPLA("reaction"),
    spla.SPLA(incoming=False),
    spla.SPLA(exact="diffusion"),
    spla.SPLA("reaction", exact="none", incoming=False),
    spla.MarquezLago(),
    spla.Rossinelli(),
]


def line(reactions, counts, hops=None, **more):
    """A row of cells in which each law, as written, is the propensity. `counts` gives each species' in every cell."""
    cells = len(next(iter(counts.values())))
    return spla.load(
        sbml(reactions, species=dict.fromkeys(counts, 0), **more),
        {
            "molecules_per_unit": cells,
            "geometry": {"size": [cells], "cells": [cells]},
            "diffusion": hops or {},
            "initial": [{"species": id, "count": np.array(each, float)} for id, each in counts.items()],
        },
    )


def first_tau(model, method, about):
    """The length of the first step. It is alone in the first slice of time if it is at least half of `about`."""
    result = model.simulate(100 * about, points=2, method=method, seed=1, diagnostics=True)
    assert result.diagnostics.steps[0].sum() == 1
    assert result.diagnostics.halvings[0] == 0
    return float(result.diagnostics.tau[0])


def first_classes(model, method, tau, seed=1):
    """The result of a run that should be a single step of `tau`, and its channels as (kind, cell)."""
    result = model.simulate(tau, points=2, method=method, seed=seed, diagnostics=True)
    assert result.steps.item() == 1
    return result.diagnostics.classes[0].values.tolist()
