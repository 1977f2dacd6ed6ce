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


@pytest.mark.parametrize("method", ["auto", "nsm"])
def test_a_big_network_in_space_has_the_right_equilibrium(method):
    """Dimers, a law that is no product, and hops between unequal cells, among more channels than one level sums."""
    size = 100
    reactions = [f"-> S{k}; 6" for k in range(size)] + [f"S{k} -> ; 2 * S{k}" for k in range(size)]
    reactions += [f"S{k} -> S{(k + 1) % size}; min(S{k}, 1e6)" for k in range(size)]
    reactions += ["2 S0 -> D; S0^2", "D -> 2 S0; 3 * D", "S1 + S2 -> E; S1 * S2", "E -> S1 + S2; 3 * E"]
    model = load(reactions, {"geometry": {"edges": [[0, 1, 3, 4]]}, "diffusion": {"*": 1}})
    result = run(model, method, np.arange(6, 1506), record=["S0", "S50", "D", "E"])
    # The network is complex balanced, so every count is Poisson.
    for species in ("S0", "S50", "D", "E"):
        counts = result[species].values[0]
        np.testing.assert_allclose(counts.mean(axis=0), [0.75, 1.5, 0.75], atol=0.15)
        assert counts.sum(axis=1).var() == pytest.approx(3, rel=0.2)


def test_stiff_subvolumes_side_by_side_each_keep_their_own_pace():
    cells, drain = 20, 10.0 ** np.linspace(-1, 0.5, 20)
    fast = np.where(np.arange(cells) % 3, 1e6, 0)  # every third cell is not stiff
    space = line(cells, parameters={"k": drain, "fast": fast})
    reactions = ["A -> B; fast * A", "B -> A; fast * B", "A -> C; k * A", "B -> C; k * B"]
    model = load(reactions, space, species={"A": cells * 1e5}, parameters={"k": 1, "fast": 1})
    result, p = run(model, "auto", [1], runs=1000), 1 - np.exp(-drain)
    made = result["C"].values[:, 0]
    assert result.steps.max() < 5000
    assert (result["A"].values[:, 0] + result["B"].values[:, 0] + made == 1e5).all()
    np.testing.assert_allclose(made.mean(axis=0), 1e5 * p, rtol=3e-3)
    assert_variance(((made - made.mean(axis=0)) / np.sqrt(1e5 * p * (1 - p)))[:200].ravel(), 1)


@pytest.mark.parametrize("cells", [1, 16])
def test_slow_channels_beside_a_stiff_pair_keep_their_means_and_noise(cells):
    """R is scarce and read, P is plentiful and read, and Q is read by nothing."""
    reactions = ["A -> B; 1e6 * A", "B -> A; 1e6 * B", "-> R; 4e-6 * A", "R -> ; R", "-> Q; 3 * R", "P -> Z; 0.005 * P"]
    model = load(reactions, line(cells), species={"A": cells * 1e6, "P": cells * 1000})
    result, kept = run(model, "auto", [4], runs=8000 // cells), np.exp(-4)
    counts = {species: result[species].values.ravel().astype(float) for species in "RQZ"}
    q_mean, q_excess, p = 6 * (3 + kept), 36 * (2 + 6 * kept), 1 - np.exp(-0.02)
    for species, mean, variance in (
        ("R", 2 * (1 - kept), 2 * (1 - kept)),
        ("Q", q_mean, q_mean + q_excess),
        ("Z", 1000 * p, 1000 * p * (1 - p)),
    ):
        assert_mean(counts[species], mean, variance, "auto")
        assert_variance(counts[species], variance)


def test_a_pair_of_molecules_switches_on_a_fast_flow_that_has_no_slope_without_them():
    """G is Poisson with mean 1/2 once it has settled, so G^2 has mean 3/4."""
    reactions = ["A -> B; 1e6 * A", "B -> A; 1e6 * B", "-> G; 5", "G -> ; 10 * G", "-> P; 1e5 * (1 + 10 * G^2)"]
    result = run(load(reactions, species={"A": 1e6}), "auto", [1, 21], runs=150)
    assert np.diff(result.total("P").values).mean() == pytest.approx(20 * 1e5 * 8.5, rel=0.04)


def test_keeping_a_scarce_intermediate_from_going_negative_adds_no_flux():
    reactions = ["A -> B; 1e7 * A", "B -> A; 1e7 * B", "-> I; 300", "I -> P; 1e5 * I"]
    result = run(load(reactions, species={"A": 1e6}), "auto", np.arange(1, 201) / 10, runs=200)
    assert_mean(final(result, "P"), 6000, 6000, "nsm")


def test_a_fault_in_a_block_of_stiff_subvolumes_names_its_own():
    space = line(20, parameters={"end": np.where(np.arange(20) == 18, 0.0, 100)})
    model = load(["odd: -> A; sqrt(end - A) * (1 + time)"], space, species={"A": 20}, parameters={"end": 1})
    with pytest.raises(spla.SimulationError, match=r'"odd" gives nan in subvolume 18 '):
        run(model, "auto", [1])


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
