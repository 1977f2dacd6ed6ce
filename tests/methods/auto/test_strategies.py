"""The strategies of `auto`, as it chooses them, against exact answers."""

import numpy as np
import pytest
from scipy import linalg

import sbml_spla as spla
from sbml_spla.methods.auto.forcing import Forced
from tests.pitfalls.checks import assert_mean, assert_variance, final, line, load, run

EDGES = [0, 0.3, 1, 1.2, 2.5, 3]


def occupancy(edges, start, time):
    """Where a molecule with D = 1 is, on unequal cells."""
    edges = np.asarray(edges, float)
    conductance = 1 / np.diff((edges[1:] + edges[:-1]) / 2)
    rates = (np.diag(conductance, 1) + np.diag(conductance, -1)) / np.diff(edges)[:, None]
    return linalg.expm((rates - np.diag(rates.sum(axis=1))) * time)[start]


@pytest.mark.parametrize("edges", [EDGES, list(range(6))], ids=["unequal", "equal"])
@pytest.mark.parametrize("count", [20, 10**6, 10**12], ids=["walked", "bulk", "huge"])
def test_diffusion_is_multinomial(edges, count):
    start = [{"species": "A", "count": count, "where": f"x < {edges[1]}"}]
    model = load([], {"geometry": {"edges": [edges]}, "diffusion": {"A": 1}, "initial": start}, species={"A": 0})
    counts, p = run(model, "auto", [1.5], runs=4000)["A"].values[:, 0], occupancy(edges, 0, 1.5)
    assert (counts.sum(axis=1) == count).all()
    assert np.all(np.abs(counts.mean(axis=0) / count - p) <= 0.003 * p.max() + 4 * np.sqrt(p / count / len(counts)))
    assert_variance(counts[:, 1].astype(float), count * p[1] * (1 - p[1]))


def test_molecules_walk_from_a_corner_of_a_large_grid_as_along_each_axis():
    start = [{"species": "A", "count": 50_000, "where": "x < 1 && y < 1 && z < 1"}]
    model = load(
        [],
        {"geometry": {"size": [30] * 3, "cells": [30] * 3}, "diffusion": {"A": 1}, "initial": start},
        species={"A": 0},
    )
    counts, p = run(model, Forced(scheme="walk"), [4])["A"].values[0, 0], occupancy(range(31), 0, 4)
    for others in ((0, 1), (0, 2), (1, 2)):
        assert np.all(np.abs(counts.sum(axis=others) - 50_000 * p) <= 4 * np.sqrt(50_000 * p) + 2)


def test_a_pair_that_must_meet_to_react_survives_as_the_master_equation_says():
    cells, hop, k = 5, 20.0, 6.0
    start = [{"species": "A", "count": 1, "where": "x < 1"}, {"species": "B", "count": 1, "where": "x > 4"}]
    model = load([f"A + B -> C; {k / cells} * A * B"], line(cells, hop, initial=start))
    one = hop * (np.eye(cells, k=1) + np.eye(cells, k=-1))
    one -= np.diag(one.sum(axis=1))
    both = np.kron(one, np.eye(cells)) + np.kron(np.eye(cells), one) - k * np.diag(np.eye(cells).ravel())
    bound = 1 - linalg.expm(both * 1.0)[cells - 1].sum()
    assert_mean(final(run(model, "auto", [1], runs=20_000), "C"), bound, bound * (1 - bound), "nsm")


def test_a_molecule_decays_at_its_own_rate_after_its_twin_has_bound():
    model = load(["A + B -> C; 25 * A * B", "B -> ; B"], line(2, 400.0), species={"A": 1, "B": 2})
    # So fast a hop keeps the two cells mixed. The states are A with 2 B, A with 1 B, and 1 B alone.
    chances = linalg.expm(np.array([[-52, 2, 50], [0, -26, 0], [0, 0, -1]]) * 0.5)[0]
    left = chances @ [2, 1, 1]
    assert_mean(final(run(model, "auto", [0.5], runs=10_000), "B"), left, left * (1 - left), "nsm")


@pytest.mark.parametrize("method", ["auto", "nsm"])
def test_a_network_too_big_to_evaluate_whole_has_the_right_rates(method):
    size = 150
    model = load([f"S{k} -> S{k + 1}; 10 * S{k}" for k in range(size)], species={"S0": 10})
    result = run(model, method, [5], runs=300)
    reached = sum(k * final(result, f"S{k}") for k in range(size + 1))
    assert_mean(reached, 500, 500, "nsm")


@pytest.mark.parametrize("method", ["auto", "nsm"])
def test_a_big_network_in_space_has_the_right_equilibrium(method):
    """Dimers, a law that is no product, and hops between unequal cells, among more channels than one level sums."""
    size = 100
    reactions = [f"-> S{k}; 6" for k in range(size)] + [f"S{k} -> ; 2 * S{k}" for k in range(size)]
    reactions += [f"S{k} -> S{(k + 1) % size}; min(S{k}, 1e6)" for k in range(size)]
    reactions += ["2 S0 -> D; S0^2", "D -> 2 S0; 3 * D", "S1 + S2 -> E; S1 * S2", "E -> S1 + S2; 3 * E"]
    space = {"geometry": {"edges": [[0, 1, 3, 4]]}, "diffusion": {"*": 1}, "laws": {"lumped": "literal"}}
    model = load(reactions, space)
    result = run(model, method, np.arange(6, 1506), record=["S0", "S50", "D", "E"])
    # The network is complex balanced, so every count is Poisson.
    for species in ("S0", "S50", "D", "E"):
        counts = result[species].values[0]
        np.testing.assert_allclose(counts.mean(axis=0), [0.75, 1.5, 0.75], atol=0.15)
        assert counts.sum(axis=1).var() == pytest.approx(3, rel=0.2)


def test_a_smaller_tolerance_comes_closer():
    start = [{"species": "A", "count": 1e12, "where": "x < 1"}]
    model = load(["A <-> B; 90 * A - 10 * B"], {**line(4, initial=start), "diffusion": {"A": 10}})
    exact = run(model, spla.ODE(rtol=1e-10), [0.3])["B"].values
    errors = [np.abs(run(model, spla.Auto(t), [0.3])["B"].values / exact - 1).max() for t in (0.1, 0.01, 0.001)]
    assert errors[1] < 0.01
    assert errors[2] < errors[1] / 4 < errors[0] / 8


def test_diagnostics_show_leaps_behind_a_front_and_single_firings_at_its_tip():
    result = spla.example("fisher").simulate(2, points=5, seed=1, diagnostics=True)
    plain = spla.example("fisher").simulate(2, points=5, seed=1)
    np.testing.assert_array_equal(result["A"], plain["A"])
    classes = result.diagnostics.classes.sum([dim for dim in result.diagnostics.classes.dims if dim != "kind"])
    assert classes.sel(kind="exact") > 0
    assert classes.sel(kind="Langevin") > 0
    assert classes.sel(kind="deterministic") == 0


@pytest.mark.parametrize("cells", [1, 16])
@pytest.mark.parametrize(("total", "half", "clock"), [(1000, 2.5, ""), (1e6, 20.5, "* (1 + 0.01 * sin(time))")])
def test_a_saturated_switch_does_not_leap_past_the_pole_of_its_law(total, half, clock, cells):
    """Goldbeter and Koshland's. What is free of the total is a birth and death process, here negative binomial."""
    free = f"({total} - X / {cells})"
    reactions = [f"-> X; {cells * total} * 2 * {free} / ({half} + {free}) {clock}", f"X -> ; {cells * total} {clock}"]
    result = run(load(reactions, line(cells)), "auto", [1.02 if clock else 3], runs=(320 if clock else 1600) // cells)
    left = total - result["X"].values.ravel().astype(float)
    assert left.min() >= 0
    assert left.mean() == pytest.approx(half + 1, abs=4 * np.sqrt(2 * (half + 1) / left.size))


def test_a_space_that_has_emptied_takes_next_to_no_steps_or_time():
    """Diffusing for all of this time would never end."""
    result = run(load(["A -> ; A"], line(4, 1.0), species={"A": 1000}), Forced(strategy="windows"), [1e15])
    assert final(result, "A") == 0
    assert result.steps.item() < 2000


def test_windows_in_an_even_and_plentiful_state_follow_the_chemistry():
    model = load(
        ["A + B -> C; 1e-6 * A * B"],
        {**line(4), "diffusion": {"A": 2000, "B": 1000, "C": 10}},
        species={"A": 1e6, "B": 1e6},
    )
    result = run(model, Forced(strategy="windows"), [1], runs=10)
    assert final(result, "C").mean() == pytest.approx(5e5, rel=0.003)
    assert result.steps.max() < 2000  # at half a hop in a window, there would be 8,000
