import networkx
import numpy as np
import pytest

import sbml_spla as spla
from tests.build import sbml

pytestmark = pytest.mark.filterwarnings("ignore:.*stability limit")
NAMES = ("steps", "tau", "halvings", "classes")


@pytest.fixture(scope="module")
def fisher():
    return spla.example("fisher")


@pytest.mark.parametrize("method", ["spla", "marquez-lago", "rossinelli", "auto"])
def test_the_steps_of_run_0_are_traced_and_the_numbers_are_the_same(fisher, method):
    options = {"until": 2, "points": 5, "method": method, "runs": 3, "seed": 1}
    result = fisher.simulate(**options, diagnostics=True)
    assert result["A"].equals(fisher.simulate(**options)["A"])
    diagnostics = result.diagnostics
    per_slice = diagnostics.steps.sum("tau")
    assert (diagnostics.tau * per_slice).sum() == pytest.approx(2)
    binned = (diagnostics.steps * diagnostics.steps["tau"]).sum().item()
    assert 2**-0.25 <= binned / 2 <= 2**0.25
    assert diagnostics.classes.dims == ("time", "kind", "x")
    assert diagnostics.classes["time"].values.tolist() == [0.5, 1, 1.5, 2]
    assert diagnostics.classes.sum("kind")[:, 2].min() > 0.5
    if method != "auto":  # which classifies only reactions, and counts steps in each subvolume
        assert diagnostics.classes.sum("kind").min() > 0
        assert per_slice.sum() == result.steps[0]
        assert diagnostics.classes.sum("kind").max() <= 5 + 1e-9  # one reaction, and two hops for each of two species


def test_the_cascade_shows_and_goes_without_exact_reactions(fisher):
    full, without = (
        fisher.simulate(3, points=4, method=spla.SPLA(exact=exact), seed=1, diagnostics=True).diagnostics
        for exact in ("all", "diffusion")
    )
    assert full.tau[-1] < without.tau[-1] / 10
    in_the_front = {"time": 3, "kind": "exact", "x": slice(0.11, 0.13)}  # A and B both stay above 100 here
    assert full.classes.sel(in_the_front).min() > 0.9
    assert without.classes.sel(in_the_front).max() == 0


def test_diagnostics_are_saved(fisher, tmp_path):
    options = {"until": 1, "method": "rossinelli", "runs": 2, "seed": 1, "diagnostics": True}
    result = fisher.simulate(**options)
    result.save(tmp_path / "saved.nc")
    fisher.simulate(**options, keep="moments", out=tmp_path / "streamed.nc")
    for file in ("saved.nc", "streamed.nc"):
        opened = spla.open_result(tmp_path / file).diagnostics
        assert all(getattr(opened, name).equals(getattr(result.diagnostics, name)) for name in NAMES)
    assert f"{result.steps[0].item():,}" in repr(opened)


def test_a_sweep_has_a_trace_for_each_value(tmp_path):
    model = spla.load(sbml(["A -> ; A/tau"], species={"A": 1e5}, parameters={"tau": 1}))
    result = model.sweep({"tau": [1, 2]}, 1, points=2, method="spla", seed=1, diagnostics=True)
    assert result.diagnostics.tau[:, 0].values == pytest.approx([0.01, 0.02])
    assert result.diagnostics.plot(at={"tau": 2}, out=tmp_path / "one.png").axes
    with pytest.raises(spla.ModelError, match="one swept value for every key"):
        result.diagnostics.plot()


@pytest.mark.parametrize(
    "geometry",
    [{"size": [3, 3], "cells": [3, 3], "inside": "x > 1 || y > 1"}, {"graph": networkx.path_graph(3)}],
    ids=["masked", "graph"],
)
def test_the_plot_has_the_step_the_classes_and_the_halvings(geometry, tmp_path):
    model = spla.load(sbml(["A -> ; A"], species={"A": 900}), {"geometry": geometry, "diffusion": {"A": 1}})
    diagnostics = model.simulate(1, points=5, method="spla", seed=1, diagnostics=True).diagnostics
    titles = [axes.get_title() for axes in diagnostics.plot(out=tmp_path / "steps.png").axes]
    assert {"Step length", "Classes", "Halvings: 0", "exact", "deterministic"} <= set(titles)
    assert (tmp_path / "steps.png").stat().st_size > 0
    assert np.isfinite(diagnostics.classes).all()


def test_diagnostics_must_be_asked_of_a_leaping_method(fisher):
    with pytest.raises(spla.ModelError, match="diagnostics=True"):
        _ = fisher.simulate(0.1, method="spla").diagnostics
    with pytest.raises(spla.ModelError, match="takes none"):
        fisher.simulate(0.1, method="nsm", diagnostics=True)
