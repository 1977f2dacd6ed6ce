import pytest

import sbml_spla as spla
from tests.build import sbml


@pytest.fixture(scope="module")
def model():
    space = {"geometry": {"size": [3], "cells": [3]}, "diffusion": {"A": 1}}
    return spla.load(sbml(["A -> B; A"], species={"A": 3000}, rates={"clock": "1"}, parameters={"clock": 0}), space)


def test_an_exact_method_is_not_distinct_and_a_coarse_one_is():
    model = spla.load(sbml(["A -> B; A"], species={"A": 3000}), {"geometry": {"size": [3], "cells": [3]}})
    table = spla.compare(model, ["nrm", spla.Rossinelli(0.2)], 1, points=2, runs=100, seed=1)
    assert table.index.tolist() == ["nsm (reference)", "nrm", "rossinelli(epsilon=0.2)"]
    assert table["distinct"][1:].tolist() == [False, True]
    assert table["steps"].iloc[:2].tolist() == pytest.approx([3000 * 0.6321] * 2, abs=4 * 26.4 / 10)
    assert (table["seconds"] > 0).all()
    assert table["time"].iloc[2] == 1
    assert table["mean_error"].iloc[1] < 0.01 < table["mean_error"].iloc[2]


def test_a_method_against_itself_has_other_runs_and_continuous_values_are_left_out(model):
    table = spla.compare(model, "rossinelli", 0.2, reference="rossinelli", runs=20, seed=1)
    assert 0 < table["distance"].iloc[1] <= table["self_distance"].iloc[1]
    assert table["id"].iloc[1] in ("A", "B")
    again = spla.compare(model, "rossinelli", 0.2, reference="rossinelli", runs=20, seed=table.attrs["seed"])
    assert again.drop(columns="seconds").equals(table.drop(columns="seconds"))


def test_the_deterministic_limit_has_the_mean_and_not_the_noise(model):
    row = spla.compare(model, "ode", 0.2, reference="rossinelli", runs=60, seed=1).loc["ode"]
    assert row["distinct"]
    assert row["mean_error"] < 0.03


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"methods": ["auto", "slpa"]}, 'Did you mean "spla"'),
        ({"methods": []}, "no method"),
        ({"runs": 1}, "runs is 1"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(model, arguments, message):
    with pytest.raises(spla.ModelError, match=message):
        spla.compare(model, until=1e9, **arguments)
