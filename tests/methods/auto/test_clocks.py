"""Each way in which the strategy of clocks moves molecules or bounds a law, against an exact answer."""

import numpy as np
import pytest
from scipy import linalg

from benchmarks.accuracy import theory
from sbml_spla.engine.protocol import Plan
from sbml_spla.engine.transport.jumps import SHORTEST, ladders_of
from sbml_spla.methods.auto import Auto
from sbml_spla.methods.auto.forcing import Forced
from tests.pitfalls.checks import assert_mean, assert_variance, final, line, load, run

CLOCKS = Forced(strategy="clocks")
EDGES = [0, 0.3, 1, 1.2, 2.5, 3]


def in_first_cell(count):
    return [{"species": "A", "count": count, "where": "x < 0.6"}]


def test_each_level_of_a_ladder_is_the_exponential_of_the_hops():
    system = load([], {"geometry": {"edges": [EDGES]}, "diffusion": {"A": 1}}, species={"A": 1})._binding.system
    ladders, q = ladders_of(system), theory.tube(np.diff(EDGES))
    targets = ladders.targets.reshape(ladders.tails.shape)
    for level, (first, last) in enumerate(zip(ladders.start, ladders.start[1:], strict=False)):
        chances = -np.diff(ladders.tails[first:last, :5], axis=0)
        found = [np.bincount(targets[first : last - 1, cell], chances[:, cell], 5) for cell in range(5)]
        np.testing.assert_allclose(np.transpose(found), linalg.expm(q * SHORTEST * 2**level / -q.min()), atol=1e-6)
        width = last - first - 2
        for cell in range(5):
            found[cell][targets[first, cell]] = 0
            row = (first + 1) * targets.shape[1] + cell * width + np.arange(width)
            split = ladders.split[row].clip(0, 1)
            by_alias = np.bincount(ladders.places.reshape(-1, 2)[row].T.ravel(), np.append(split, 1 - split), 5)
            np.testing.assert_allclose(by_alias / width * found[cell].sum(), found[cell], atol=1e-12)
    assert ladders.mixed.all()


def test_the_cases_of_a_sweep_share_their_ladders():
    model = load(["A -> ; k * A"], line(7, 1.0), species={"A": 1}, parameters={"k": 1})
    assert ladders_of(model._binding.system) is ladders_of(model.with_values({"k": 2})._binding.system)


@pytest.mark.parametrize("count", [20, 10**6, 10**12])
def test_diffusion_is_multinomial(count):
    space = {
        "geometry": {"edges": [EDGES]},
        "diffusion": {"A": 1},
        "initial": [{"species": "A", "count": [count, 0, 0, 0, 0]}],
    }
    counts = run(load([], space, species={"A": 0}), CLOCKS, [1.5], runs=4000)["A"].values[:, 0].astype(float)
    assert (counts.sum(axis=1) == count).all()
    p = theory.occupancy(theory.tube(np.diff(EDGES)), 0, 1.5)
    assert np.all(np.abs(counts.mean(axis=0) / count - p) <= 1e-4 + 4 * np.sqrt(p / count / len(counts)))
    assert_variance(counts[:, 1], count * p[1] * (1 - p[1]))


def test_two_molecules_of_one_species_meet_when_the_master_equation_says():
    """Until they first share a subvolume, the bound on their reaction is 0."""
    cells, k = 3, 20.0
    model = load([f"2 A -> C; {k / cells} * A^2"], line(cells, 2.0, initial=[{"species": "A", "count": [1, 0, 1]}]))
    one = 2 * theory.tube(np.ones(cells))
    both = np.kron(one, np.eye(cells)) + np.kron(np.eye(cells), one) - 2 * k * np.diag(np.eye(cells).ravel())
    bound = 1 - theory.occupancy(both, cells - 1, 0.3).sum()
    assert_mean(final(run(model, CLOCKS, [0.3], runs=20_000), "C"), bound, bound * (1 - bound), "nsm")


def test_a_count_outgrows_the_byte_that_it_started_in():
    model = load(["-> 5 A; 2000"], line(4, 1.0, initial=[{"species": "A", "count": 30}]))
    assert_mean(final(run(model, CLOCKS, [0.2], runs=400), "A"), 120 + 2000, 25 * 400, "nsm")


def test_hundreds_of_molecules_that_stay_put_are_taken_from_one_cell():
    """The list of B keeps those that A has taken, more of them than a byte can count, and must not decay them too."""
    space = {"geometry": {"size": [8], "cells": [8]}, "diffusion": {"A": 50}}
    space["initial"] = [{"species": "B", "count": 2000, "where": "x < 1"}]
    model = load(["-> A; 1000", "A + B -> C; 0.002 * A * B", "B -> D; 0.5 * B"], space)
    ours, theirs = (final(run(model, method, [1], runs=200), "D") for method in (CLOCKS, "nsm"))
    assert ours.mean() == pytest.approx(theirs.mean(), abs=4 * theirs.std() * np.sqrt(2 / 200))


def test_a_gradient_is_right_although_its_clock_runs_slower_between_outputs():
    """A species that reacts about as often as it hops is where that gains most."""
    space = line(6, 20.0) | {"parameters": {"s": "piecewise(3e6, x < 1, 0)"}}
    model = load(["-> A; s", "A -> ; 20 * A"], space, parameters={"s": 0})
    ours, right = (run(model, method, [2], runs=runs)["A"].values[:, 0] for method, runs in ((CLOCKS, 4), ("ode", 1)))
    np.testing.assert_allclose(ours.mean(axis=0)[:2], right[0, :2], rtol=0.012)


@pytest.mark.parametrize("laws", ["literal", "sensed"])
def test_lumped_laws_fire_as_under_nsm(laws):
    """A saturated loss, and a law that takes two molecules but is linear in them and in a partner."""
    reactions = ["-> A; 600", "A -> B; 500 * A / (40 + A)", "2 A + E -> E + C; 0.1 * A * E", "B -> ; 5 * B"]
    space = {"geometry": {"edges": [EDGES]}, "diffusion": {"*": 3}}
    model = load(reactions, space | ({"laws": {"lumped": laws}} if laws == "literal" else {}), species={"E": 30})
    ours, theirs = (run(model, method, [1], runs=1000) for method in (CLOCKS, "nsm"))
    for species in "ABC":
        found, right = final(ours, species), final(theirs, species)
        assert found.mean() == pytest.approx(right.mean(), abs=4 * right.std() * np.sqrt(2 / 1000))
        assert found.std() == pytest.approx(right.std(), rel=0.12)


def test_steps_follow_the_chemistry_and_not_the_hops():
    steps = []
    for hop in (1e5, 1e6, 1e30):
        result = run(
            load(["A -> B; A"], line(8, hop, initial=in_first_cell(10_000)) | {"diffusion": {"A": hop}}),
            "auto",
            [1],
            runs=20,
        )
        assert_mean(final(result, "A"), 10_000 / np.e, 10_000 / np.e * (1 - 1 / np.e), "auto")
        steps.append(result.steps.values.mean())
    assert steps[1] < 1.2 * steps[0]
    assert steps[2] < 3 * steps[0]


def test_a_plentiful_species_moves_in_bulk_with_the_same_numbers_on_any_threads():
    space = {"geometry": {"size": [10] * 3, "cells": [10] * 3}, "diffusion": {"A": 20}}
    space["initial"] = [{"species": "A", "count": 500, "where": "x < 5"}]
    system, frames = load(["A -> B; 0.1 * A"], space, species={"A": 0})._binding.system, np.zeros((2, 1, 1, 1000))
    for threads in (1, 2):
        simulator = CLOCKS.simulator(system, Plan((0.2,), ("A",), seed=1), threads)
        simulator.fill(frames[threads - 1], steps := np.zeros(1, np.int64))
        assert simulator.automatic.strategies[0].state.plan.in_bulk[0]
        assert steps[0] < 20_000  # of six million hops
    np.testing.assert_array_equal(*frames)


def test_a_first_transient_does_not_call_for_a_plan():
    """For a moment, windows are so short that the rest of the run would seem to take long."""
    reactions = ["A + B -> 2 A; 2e-5 * A * B", "A -> C; 0.5 * A", "C -> B; 1e5 * C / (2e5 + C)", "B -> ; 0.01 * B"]
    model = load(reactions, line(40, 1.0, initial=in_first_cell(10_000)), species={"B": 400_000})
    simulator = Auto().simulator(model._binding.system, Plan(tuple(np.linspace(0.1, 10, 100)), ("A",), seed=1))
    simulator.fill(np.zeros((100, 1, 40)), np.zeros(100, np.int64))
    assert "_plan" not in vars(next(each for each in simulator.automatic.strategies if each.name == "clocks"))


def test_a_run_that_clocks_cannot_speed_up_makes_no_plan():
    system = load(["A <-> B; A - B"], line(8, 1.0), species={"A": 1e9})._binding.system
    simulator = Auto().simulator(system, Plan((1.0,), ("A",), seed=1))
    simulator.fill(np.zeros((1, 1, 8)), np.zeros(1, np.int64))
    clocks = next(each for each in simulator.automatic.strategies if each.name == "clocks")
    assert "_plan" not in vars(clocks)
