"""Runs with sensed laws, against the same model as one cell and against its differential equations."""

import numpy as np
import pytest

import sbml_spla as spla
from sbml_spla.engine.protocol import Plan
from sbml_spla.methods.auto.forcing import Forced
from tests.methods.sensing.spaces import box
from tests.pitfalls.checks import final, line, load, run

pytestmark = pytest.mark.filterwarnings("ignore::sbml_spla.ModelWarning")

BOX = {"geometry": {"size": [3, 2.5, 2], "cells": [4, 4, 4]}, "diffusion": {"*": 2}}
SELF_REPRESSING = ["-> P; 600 / (1 + (P / 37)^3)", "P -> ; P"]
FOLLOWER = {"rates": {"m": "10 * (R - m)"}, "parameters": {"m": 0}, "species": {"R": 60}}
MODELS = {
    "self-repressing": (SELF_REPRESSING, {}),
    "near a pole": (["-> P; 300 * (200 - P) / (2 + 200 - P)", "P -> ; 150 * P / (2 + P)"], {}),
    "saturated cycle": (["P -> A; 60 * P / (5 + P)", "A -> P; 50 * A / (5 + A)"], {"species": {"P": 100}}),
    "event": (
        ["-> P; 900 / (1 + (R / 30)^3)"],
        {"species": {"R": 200}, "events": [{"trigger": "time > 1", "set": {"R": "50"}}]},
    ),
}


@pytest.mark.parametrize("method", ["auto", "nsm"])
@pytest.mark.parametrize("name", MODELS)
def test_totals_have_the_mean_and_noise_of_one_cell(name, method):
    reactions, parts = MODELS[name]
    mixed = final(run(load(reactions, **parts), "nsm", [2], 4000), "P")
    spread = final(run(load(reactions, BOX, **parts), method, [2], 250, keep="totals"), "P")
    assert spread.mean() == pytest.approx(mixed.mean(), abs=0.01 * mixed.mean() + 3.5 * mixed.std() / 250**0.5)
    assert spread.std() == pytest.approx(mixed.std(), rel=0.2)


@pytest.mark.parametrize("method", ["auto", "nsm"])
def test_a_rate_rule_that_feeds_a_law_is_sensed(method):
    model = load(["-> P; 2000 / (1 + (m / 30)^3)"], line(20, 10), **FOLLOWER)
    exact = final(run(model, "ode", [1]), "P")[0]
    assert final(run(model, method, [1], 40), "P").mean() == pytest.approx(exact, rel=0.03)


def test_a_gradient_follows_the_differential_equations():
    space = {
        "geometry": {"size": [9, 2, 2], "cells": [18, 4, 4]},
        "diffusion": {"R": 8},
        "parameters": {"k": "piecewise(1, x < 0.5, 0)"},
    }
    reactions = ["-> R; 30000 * k", "R -> ; 4000 * R / (2000 + R)", "-> P; 2e4 * R^3 / (700^3 + R^3)"]
    model = load(reactions, space, parameters={"k": 0})
    results = run(model, "ode", [3]), run(model, "auto", [3], 100)
    for species in "RP":
        exact, mean = (each[species].values.reshape(-1, 3, 96).sum(axis=2).mean(axis=0) for each in results)
        np.testing.assert_allclose(mean, exact, rtol=0.05)


@pytest.mark.parametrize("method", ["auto", "nsm"])
def test_molecules_are_conserved_and_never_negative(method):
    model = load(["A -> B; 500", "2 B -> 2 A; 100 * B / (1 + B)"], BOX, species={"A": 40})
    result = run(model, method, np.linspace(0, 1, 30), 3)
    assert min(result["A"].min(), result["B"].min()) == 0
    assert (result.total("A") + result.total("B") == 40).all()
    assert result.total("B").max() > 35


@pytest.mark.parametrize("rates", [None, {"m": "P - m"}])
def test_nsm_depends_on_neither_outputs_nor_pauses(rates):
    reactions = [*SELF_REPRESSING, "P -> ; P * m / 100"]
    system = load(reactions, line(12, 3), parameters={"m": 1}, rates=rates)._binding.system

    def last_frame(points, resumed):
        plan = Plan(tuple(np.linspace(0, 1, points)), ("P",), seed=2)
        frames, steps = np.zeros((2 * points, 1, 12)), np.zeros(2 * points, np.int64)
        simulator = spla.NSM().simulator(system, plan)
        for frame in range(len(frames)):
            simulator.fill(frames[frame : frame + 1], steps[frame : frame + 1])
            if resumed:
                snapshot, simulator = simulator.snapshot(), spla.NSM().simulator(system, plan)
                simulator.restore(snapshot)
        return frames[-1].tolist(), steps[-1]

    assert last_frame(2, False) == last_frame(1500, False) == last_frame(9, True)


def test_the_rules_and_rates_of_a_sensed_law_are_recorded_as_it_sees_them():
    model = load(["-> P; v"], BOX, species={"R": 80}, rules={"v": "1 / (1 + (R / 40)^3)", "unread": "R^2"})
    result = run(model, "nsm", [0, 1], record=["v", "R1", "unread", "R", "P"])
    np.testing.assert_allclose([result["v"], result["R1"]], 1 / 9)
    np.testing.assert_allclose(result["unread"], (64 * result["R"]) ** 2)
    assert result["R"].equals(run(model, "nsm", [0, 1], record="R")["R"])


def test_a_literal_method_says_how_far_off_it_is():
    model = load(["made: -> P; 1 / (1 + (R / 30)^3)"], BOX, species={"R": 80})
    with pytest.warns(spla.ModelWarning, match=r'"nrm" evaluates a lumped law .* made \(R\) is off by up to \d{3}%'):
        run(model, "nrm", [0.01])


def test_a_run_says_when_too_few_molecules_are_in_reach():
    model = load(SELF_REPRESSING, line(100, 0.01), species={"P": 72})
    with pytest.warns(spla.ModelWarning, match=r"No reading of the lumped law of R1 \(P\) can be trusted"):
        run(model, "nsm", [1])


@pytest.mark.parametrize("method", ["auto", "nsm"])
def test_a_saturated_import_keeps_its_rate_though_it_thins_the_layer_next_to_the_nucleus(method):
    space = box([10] * 3, [6] * 3) | {"diffusion": {"*": 4}}
    space["compartments"] = {"cytosol": "true", "nucleus": "(x - 3)^2 + (y - 3)^2 + (z - 3)^2 < 4"}
    species = {"A": {"amount": 2000, "compartment": "cytosol"}, "N": {"amount": 0, "compartment": "nucleus"}}
    model = load(["A -> N; 600 * A / (100 + A)"], space, species=species, compartments={"cytosol": 1, "nucleus": 1})
    exact = final(run(model, "ode", [1]), "N")[0]
    assert final(run(model, method, [1], 40), "N").mean() == pytest.approx(exact, rel=0.03)


def test_implicit_steps_sense_a_law_that_may_change_sign():
    """Read literally, it would fire over three times as often."""
    law = "-> P; 1e5 / (1 + (R / 96)^3) * (1 + 0.8 * sin(9 * time))"
    made = final(run(load([law], BOX, species={"R": 256}), Forced(strategy="windows"), [1], runs=10), "P")
    assert made.mean() == pytest.approx(1e5 / (1 + (8 / 3) ** 3) * (1 + 0.8 * (1 - np.cos(9)) / 9), rel=0.03)
