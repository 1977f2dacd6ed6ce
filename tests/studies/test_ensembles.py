import numpy as np
import pytest

import sbml_spla as spla
from sbml_spla.studies import study
from sbml_spla.studies.threads import Threads
from tests.build import sbml
from tests.studies.models import exchange, same_numbers


@pytest.fixture(scope="module")
def model():
    return exchange()


@pytest.mark.parametrize("keep", ["runs", "totals", "moments"])
def test_workers_and_batch_sizes_leave_the_numbers_alone(model, keep, monkeypatch):
    options = {"runs": 75, "seed": 3, "keep": keep, "method": "nsm"}
    alone = model.simulate(workers=1, **options)
    assert same_numbers(alone, model.simulate(workers=8, **options))
    monkeypatch.setattr(Threads, "batch_seconds", 0)
    assert same_numbers(alone, model.simulate(workers=3, **options))


def test_a_run_is_the_same_in_any_ensemble_and_differs_from_the_others(model):
    few, many = (model.simulate(runs=runs, seed=1)["A"] for runs in (10, 100))
    assert few.equals(many[:10])
    assert len({run.values.tobytes() for run in many}) == 100


def test_a_drawn_seed_is_kept(model):
    first = model.simulate()
    assert same_numbers(first, model.simulate(seed=first.seed))
    assert model.simulate().seed != first.seed


@pytest.mark.parametrize("keep", ["runs", "moments"])
def test_runs_too_large_for_one_slice_are_pieced_together(model, keep, monkeypatch):
    whole = model.simulate(runs=5, seed=1, method="nsm")
    monkeypatch.setattr(study, "_SLICE_BYTES", 8 * 2 * 8 * 4)
    pieced = model.simulate(runs=5, seed=1, method="nsm", keep=keep)
    np.testing.assert_allclose(pieced.mean("A"), whole.mean("A"), rtol=1e-14)
    np.testing.assert_allclose(pieced.std("A"), whole.std("A"), rtol=1e-13)
    assert pieced.steps.equals(whole.steps)


def test_totals_and_moments_are_those_of_the_runs(model):
    runs, totals, moments = (model.simulate(runs=37, seed=2, keep=keep) for keep in ("runs", "totals", "moments"))
    assert totals.total("A").equals(runs["A"].sum("x"))
    assert totals["A"].equals(runs.total("A"))
    for of, every in (("count", runs["A"]), ("total", runs.total("A")), ("concentration", runs.concentration("A"))):
        for result in (runs, moments):
            np.testing.assert_allclose(result.mean("A", of), every.mean("run"), rtol=1e-13)
            np.testing.assert_allclose(result.std("A", of), every.std("run", ddof=1), rtol=1e-12, atol=1e-12)
    with pytest.raises(spla.ModelError, match=r'result\.mean\("A", of="total"\)'):
        moments.total("A")


def test_a_deterministic_method_is_run_once(model, monkeypatch):
    submitted = []
    submit = Threads.submit
    monkeypatch.setattr(
        Threads, "submit", lambda self, batch, *rest: submitted.append(batch) or submit(self, batch, *rest)
    )
    result = model.simulate(method="ode", runs=1000)
    assert [batch.runs for batch in submitted] == [1]
    assert result["A"].shape == (1000, 6, 8)
    assert float(result.total("A")[999, -1]) == pytest.approx(400 * (1 + 2 * np.exp(-1.5)) / 3, rel=1e-5)
    assert not result.std("A").any()


def test_spare_workers_go_to_the_simulator(model, monkeypatch):
    seen = []
    simulator = spla.NSM.simulator
    monkeypatch.setattr(spla.NSM, "simulator", lambda *given: seen.append(given[3]) or simulator(*given))
    model.simulate(method="nsm", runs=2, workers=6)
    assert set(seen) == {3}


def test_each_case_of_a_sweep_is_its_own_simulation(model):
    swept = model.sweep({"k": [2, 0.5], "diffusion.A": [0.1, 1, 3]}, runs=3, seed=4)
    assert swept["A"].dims == ("k", "diffusion.A", "run", "time", "x")
    alone = model.with_values({"k": 0.5, "diffusion.A": 1}).simulate(runs=3, seed=4)
    np.testing.assert_array_equal(swept["A"].sel({"k": 0.5, "diffusion.A": 1}), alone["A"])
    np.testing.assert_array_equal(swept.steps.sel({"k": 0.5, "diffusion.A": 1}), alone.steps)


def test_a_swept_key_may_have_the_name_of_a_dimension(tmp_path):
    text = sbml(["x -> ; run * x"], species={"x": 50}, parameters={"run": 1})
    model = spla.load(text, {"geometry": {"size": [1.0], "cells": [2]}})
    result = model.sweep({"run": [0, 1], "x": [10, 20]}, 1, points=2, runs=2, seed=1, out=tmp_path / "r.nc")
    assert result["x"].dims == ("run_", "x_", "run", "time", "x")
    assert result.total("x").sel(run_=0, time=1, run=1).values.tolist() == [10, 20]


def test_a_sweep_is_checked_whole_before_it_starts(model, tmp_path):
    with pytest.raises(spla.ModelError, match="diffusion"):
        model.sweep({"diffusion.A": [1, 2, -1]}, out=tmp_path / "r.nc")
    assert not list(tmp_path.iterdir())


def test_a_sweep_may_not_change_the_geometry():
    model = exchange({"geometry": {"size": [4.0], "cells": [8], "inside": "x < 2 * k"}})
    with pytest.raises(spla.ModelError, match="changes the geometry"):
        model.sweep({"k": [1, 2]}, 1)


def test_a_failing_case_is_named():
    model = spla.load(sbml(["A -> ; 1 / (A - k)^2"], species={"A": 5}, parameters={"k": -1}))
    with pytest.raises(spla.SimulationError, match=r"With k = 3: .*R1"):
        model.sweep({"k": [-1, 3]}, 1000, method="nsm", seed=1)


@pytest.mark.parametrize("options", [{"runs": 10**12}, {"points": 10**12}, {"runs": 10**13, "keep": "moments"}])
def test_a_result_larger_than_memory_is_refused(model, options):
    with pytest.raises(spla.SimulationError, match=r"\d [TP]B of memory.*fewer `points`"):
        model.simulate(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"until": -1}, "above 0"),
        ({"until": float("nan")}, "finite"),
        ({"until": "5"}, "until is '5'"),
        ({"points": 1}, "2 or more"),
        ({"runs": 0}, "1 or more"),
        ({"runs": 2.5}, "whole number"),
        ({"seed": -1}, "from 0 to"),
        ({"workers": 0}, "workers is 0"),
        ({"times": [2, 1]}, "later than"),
        ({"times": []}, "at least one"),
        ({"times": [1], "until": 2}, "Leave them out"),
        ({"keep": "moment"}, 'Did you mean "moments"'),
        ({"record": ["bakc"]}, 'Did you mean "back"'),
        ({"record": []}, "nothing to record"),
        ({"method": "nsn"}, "no method 'nsn'"),
        ({"executor": "dask"}, "Client"),
        ({"resume": True}, "out="),
        ({"out": "n" * 250 + ".nc"}, "too long"),
        ({"out": "result.txt"}, r"\.nc"),
        ({"out": "no-such-folder/result.nc"}, "does not exist"),
    ],
)
def test_a_wrong_option_is_explained(model, options, message):
    with pytest.raises(spla.ModelError, match=message):
        model.simulate(**options)


@pytest.mark.parametrize("values", [{}, {"k": 1}, {"k": []}, {"k": [1, 1]}, {"k": ["a"]}, [1, 2], {"q": [1]}])
def test_a_wrong_sweep_is_explained(model, values):
    with pytest.raises(spla.ModelError):
        model.sweep(values)


def test_outputs_come_from_the_arguments_and_then_the_sidecar(model):
    assert model.simulate(2)["A"].time.values.tolist() == pytest.approx([0, 0.4, 0.8, 1.2, 1.6, 2])
    assert model.simulate(times=[0.5, 3])["A"].time.values.tolist() == [0.5, 3]
    assert model.simulate(model.simulate()["A"].time.max(), runs=np.int8(2))["A"].shape == (2, 6, 8)
    assert exchange(None).simulate(1)["A"].shape == (1, 101)
    with pytest.raises(spla.ModelError, match="end time is missing"):
        exchange(None).simulate()


def test_progress_shows_when_asked_for_and_not_in_a_log(model, capsys):
    model.simulate(runs=3, progress=True)
    assert "100%" in capsys.readouterr().err
    model.simulate(runs=3)
    assert "%" not in capsys.readouterr().err


def test_diagnostics_are_those_of_run_0_of_each_case_and_are_stored(model, tmp_path):
    options = {"method": "spla", "seed": 1, "diagnostics": True}
    swept = model.sweep({"k": [1, 3]}, runs=5, out=tmp_path / "r.nc", **options)
    alone = model.with_values({"k": 3}).simulate(**options)
    np.testing.assert_array_equal(swept.diagnostics.steps.sel(k=3), alone.diagnostics.steps)
    assert alone.diagnostics.steps.sum() > 0
    assert set(swept.data) == {"value", "steps"}
    with pytest.raises(spla.ModelError, match="takes none"):
        model.simulate(method="nsm", diagnostics=True)
