"""Events, time-dependent laws, outputs and seeds."""

import numpy as np
import pytest

from tests.pitfalls.checks import assert_mean, assert_variance, final, line, load, run


def test_an_event_wakes_a_system_in_which_nothing_can_fire(method):
    model = load(["A -> B; 50 * A"], events=[{"trigger": "time >= 2.5", "set": {"A": "40"}}])
    result = run(model, method, [0, 1, 2, 4, 5])
    assert result["B"].values[0] == pytest.approx([0, 0, 0, 40, 40], abs=1e-3)


def test_births_at_a_rising_rate_are_poisson(stochastic):
    samples = final(run(load(["-> A; 2 * time"]), stochastic, [0, 5], runs=1500), "A")
    assert_mean(samples, 25, 25, stochastic)
    assert_variance(samples, 25)


@pytest.mark.parametrize(
    ("law", "births"),
    [("200 * time", 400), ("piecewise(0, time < 1.5, 800)", 400), ("piecewise(4e4, time > 1 && time < 1.01, 0)", 400)],
)
def test_a_rate_that_starts_at_0_is_followed_in_time(law, births, method):
    assert_mean(final(run(load([f"-> A; {law}"]), method, [0, 2], runs=60), "A"), births, births, method)


def test_a_time_trigger_between_outputs_fires_once_at_its_own_time(method):
    events = [{"trigger": "time >= 2.5", "set": {"fired": "fired + 1", "at": "time"}}]
    model = load(["-> A; 1"], parameters={"fired": 0, "at": -1}, events=events)
    result = run(model, method, [0, 2, 4, 6])
    assert result["fired"].values[0].tolist() == [0, 0, 1, 1]
    assert result["at"].values[0, -1] == pytest.approx(2.5, abs=1e-9)


def test_a_species_trigger_between_outputs_fires_once_at_its_own_time(method):
    events = [{"trigger": "A >= 400", "set": {"fired": "fired + 1", "at": "time", "seen": "A"}}]
    model = load(["-> A; 100"], parameters={"fired": 0, "at": -1, "seen": 0}, events=events)
    result = run(model, method, [0, 10], runs=60)
    assert (result["fired"].values[:, -1] == 1).all()
    assert result["seen"].values[:, -1] == pytest.approx(400, rel=1e-6 if method in ("ode", "nsm", "nrm") else 0.02)
    assert_mean(result["at"].values[:, -1], 4, 0.04, method)  # the 400th arrival has a gamma distribution


@pytest.mark.parametrize("law", ["20", "10 * time"])
def test_the_output_times_do_not_change_an_exact_path(law, exact):
    model = load([f"-> A; {law}", "A -> ; A"], line(3, 1.0), events=[{"trigger": "time > 1.3", "set": {"A": "30"}}])
    sparse, dense = (run(model, exact, times, runs=3)["A"].values for times in ([0, 2, 4], np.linspace(0, 4, 33)))
    assert (sparse == dense[:, ::16]).all()


def test_a_seed_fixes_each_run_whatever_the_workers_and_no_two_runs_are_alike(stochastic):
    model = load(["-> A; 2000", "A -> ; A"], line(3, 1.0))
    one, eight = (run(model, stochastic, [0, 0.5, 1], runs=16, workers=n)["A"].values for n in (1, 8))
    assert (one == eight).all()
    assert (run(model, stochastic, [0, 0.5, 1], runs=8)["A"].values == one[:8]).all()
    other_seed = run(model, stochastic, [0, 0.5, 1], runs=16, seed=2)["A"].values
    assert len({path.tobytes() for path in (*one, *other_seed)}) == 32
