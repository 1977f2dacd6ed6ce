"""Each of the ways that `auto` can take, against an exact answer."""

import numpy as np
import pytest
from scipy import linalg, stats

import sbml_spla as spla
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


def test_a_fast_pair_with_a_slow_drain_takes_slow_steps_and_keeps_its_noise():
    model = load(["A -> B; 1e6 * A", "B -> A; 1e6 * B", "B -> C; B"], species={"A": 1e6})
    result, left = run(model, "auto", [2], runs=2000), np.exp(-1)
    assert result.steps.max() < 5000  # explicit steps would be ten million
    assert (final(result, "A") + final(result, "B") + final(result, "C") == 1e6).all()
    for species, p in (("A", left / 2), ("C", 1 - left)):
        assert final(result, species).mean() == pytest.approx(1e6 * p, rel=1e-3)
        assert_variance(final(result, species), 1e6 * p * (1 - p))


def test_an_intermediate_of_a_few_molecules_under_a_huge_flux_is_poisson():
    model = load(["-> I; 1e9", "I -> P; 5e8 * I"])
    result = run(model, "auto", [1], runs=4000)
    seen = np.bincount(np.minimum(final(result, "I"), 5), minlength=6)
    expected = np.append(stats.poisson.pmf(range(5), 2), stats.poisson.sf(4, 2)) * seen.sum()
    assert result.steps.max() < 5000
    assert stats.chisquare(seen, expected).pvalue > 1e-3
    assert_variance(final(result, "P").astype(float), 1e9)


def test_a_fast_net_rate_is_integrated_through_its_zero():
    model = load(["A <-> B; 1e5 * 1e9 * tanh((A - B) / 1e9)", "B -> ; B"], species={"A": 1e9})
    result = run(model, "auto", [1])
    assert result.steps.max() < 5000
    assert final(result, "A") == pytest.approx(5e8 * np.exp(-0.5), rel=2e-3)


def test_a_chain_of_rate_rules_that_starts_at_zero_is_not_held_up():
    rates = {"v0": "1"} | {f"v{k}": f"v{k - 1}" for k in range(1, 12)}
    result = run(load(rates=rates, parameters=dict.fromkeys(rates, 0)), "auto", [10])
    assert result.steps.max() < 2000
    assert result["v11"].item() == pytest.approx(10.0**12 / 479001600, rel=5e-3)


def test_a_parameter_that_has_no_value_until_an_event_does_not_stop_a_run():
    events = [{"trigger": "time > 5", "set": {"when": "time"}}]
    model = load(["-> A; 1e4 * time"], parameters={"when": None}, events=events)
    assert final(run(model, "auto", [2]), "A") == pytest.approx(2e4, rel=0.03)


@pytest.mark.parametrize("method", ["auto", "nsm"])
def test_a_network_too_big_to_evaluate_whole_has_the_right_rates(method):
    size = 150
    model = load([f"S{k} -> S{k + 1}; 10 * S{k}" for k in range(size)], species={"S0": 10})
    result = run(model, method, [5], runs=300)
    reached = sum(k * final(result, f"S{k}") for k in range(size + 1))
    assert_mean(reached, 500, 500, "nsm")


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
