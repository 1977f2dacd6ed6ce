import csv
import os

import pytest

import sbml_spla as spla
from tests.build import sbml

DECAY = sbml(["A -> B; k * A"], species={"A": 500}, parameters={"k": 1})
MASKED = {"geometry": {"size": [3, 2], "cells": [3, 2], "inside": "x + y < 3.6"}, "diffusion": {"A": 1}}


def _rows(result, tmp_path):
    result.save(tmp_path / "r.csv")
    with open(tmp_path / "r.csv", newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def test_each_value_has_a_row(tmp_path):
    result = spla.load(DECAY, MASKED).sweep({"k": [1, 2.5]}, 1, points=3, runs=2, method="nsm", seed=1)
    rows = _rows(result, tmp_path)
    assert list(rows[0]) == ["k", "run", "time", "x", "y", "id", "value"]
    assert len(rows) == 2 * 2 * 3 * 5 * 2
    for row in rows[::7]:
        place = {key: float(row[key]) for key in ("k", "run", "time", "x", "y")}
        assert int(row["value"]) == result[row["id"]].sel(place)


def test_real_values_keep_every_digit(tmp_path):
    result = spla.load(DECAY).simulate(1, points=4, method="ode")
    rows = _rows(result, tmp_path)
    assert list(rows[0]) == ["run", "time", "id", "value"]
    assert [float(row["value"]) for row in rows if row["id"] == "B"] == result["B"].values[0].tolist()


def test_moments_have_a_mean_and_a_deviation(tmp_path):
    result = spla.load(DECAY, MASKED).simulate(1, points=2, runs=4, method="nsm", seed=1, keep="moments")
    last = _rows(result, tmp_path)[-1]
    assert list(last) == ["time", "x", "y", "id", "mean", "sd"]
    assert float(last["mean"]) == result.mean("B")[-1, 2, 0]
    assert float(last["sd"]) == result.std("B")[-1, 2, 0]


@pytest.mark.parametrize("name", ["=SUM(A1, 2)", "+1", "-1", "@x", " =1"])
def test_a_name_stays_text(name, tmp_path):
    model = spla.load(DECAY.replace('<species id="A"', f'<species name="{name}" id="A"'))
    assert _rows(model.simulate(1, points=2, method="ode"), tmp_path)[0]["name"] == f"'{name}"


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    result = spla.load(DECAY).simulate(1, points=2, method="ode")
    (tmp_path / "r.csv").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(spla.SplaError, match="No space"):
        result.save(tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_text() == "earlier"
