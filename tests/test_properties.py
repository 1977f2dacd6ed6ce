"""What must hold for any network, geometry and sidecar."""

import networkx
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import sbml_spla as spla
from sbml_spla.methods.registry import METHODS
from tests.build import sbml
from tests.studies.models import same_numbers

pytestmark = pytest.mark.filterwarnings("ignore::sbml_spla.ModelWarning")
seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))

MASSES = {"A": 1, "B": 1, "C": 2, "D": 3}
BALANCED = [
    "A -> B; {k} * A",
    "B -> A; {k} * n * B / (n + B)",
    "A + B <-> C; {k} * A * B / n - C",
    "2 A -> C; {k} * A^2 / n",
    "A + C -> D; {k} * A * C / n",
    "D -> 3 B; {k} * D",
    "C -> 2 A; {k} * n",
    "A + B -> 2 A; {k} * A * B / n",
]
STOCHASTIC = [name for name, method in METHODS.items() if method().stochastic]


@st.composite
def geometries(draw):
    kind = draw(st.sampled_from(["grid", "masked", "unequal", "graph"]))
    if kind == "graph":
        return {"graph": networkx.gnp_random_graph(draw(st.integers(1, 6)), 0.5, seed=draw(st.integers(0, 9)))}
    if kind == "unequal":
        return {"edges": [np.cumsum([0, *draw(st.lists(st.floats(0.5, 2), min_size=1, max_size=5))]).tolist()]}
    cells = draw(st.lists(st.integers(1, 3), min_size=1, max_size=3))
    grid = {"size": [float(count) for count in cells], "cells": cells, "periodic": draw(st.booleans())}
    return grid | ({"inside": "abs(x - 1.5) > 0.5"} if kind == "masked" else {})


@st.composite
def models(draw):
    """A closed network that conserves mass, at a few to a few thousand molecules, in some space."""
    laws = draw(st.lists(st.sampled_from(BALANCED), min_size=1, max_size=4, unique=True))
    scale = draw(st.sampled_from([3, 60, 2000]))
    parameters = {"n": scale} | {f"k{number}": draw(st.floats(0.1, 5)) for number in range(len(laws))}
    species = {id: draw(st.integers(0, 2)) * scale for id in MASSES}
    text = sbml([law.format(k=f"k{n}") for n, law in enumerate(laws)], species=species, parameters=parameters)
    diffusion = {id: draw(st.sampled_from([0.01, 0.3, 2])) for id in MASSES}
    return spla.load(text, {"geometry": draw(geometries()), "diffusion": diffusion, "run": {"until": 1, "points": 4}})


@settings(seeded, max_examples=10)
@given(models(), st.integers(0, 2**64 - 1))
def test_mass_is_conserved_and_no_count_is_negative(model, seed):
    for method in STOCHASTIC:
        result = model.simulate(method=method, runs=2, seed=seed)
        values = result.data.value.values
        assert (values >= 0).all(), method
        assert (values == np.round(values)).all(), method
        mass = sum(weight * result.total(id).values for id, weight in MASSES.items())
        assert (mass == mass[0, 0]).all(), method


@settings(seeded, max_examples=10)
@given(models(), st.sampled_from(STOCHASTIC), st.integers(0, 2**64 - 1), st.integers(1, 7))
def test_a_seed_fixes_each_run_whatever_the_ensemble_and_the_workers(model, method, seed, workers):
    few = model.simulate(method=method, seed=seed, runs=2, workers=workers)
    many = model.simulate(method=method, seed=seed, runs=5, workers=1)
    assert few.data.equals(many.data.isel(run=slice(2)))


@settings(seeded, max_examples=10)
@given(models(), st.sampled_from(["runs", "totals", "moments"]))
def test_a_saved_result_reads_back_and_runs_again(tmp_path_factory, model, keep):
    path = tmp_path_factory.mktemp("saved") / "r.nc"
    result = model.simulate(runs=3, seed=1, keep=keep)
    result.save(path)
    assert same_numbers(spla.open_result(path), result)
    assert same_numbers(spla.load(path).simulate(runs=3, seed=1, keep=keep), result)
