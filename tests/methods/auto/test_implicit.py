"""The implicit step of `auto`, against exact answers."""

import numpy as np
import pytest
from scipy import integrate, stats

import sbml_spla as spla
from sbml_spla.methods.auto.forcing import Forced
from tests.pitfalls.checks import assert_mean, assert_variance, final, line, load, run

WINDOWS = Forced(strategy="windows")  # or scarce counts would fire exactly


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
    result = run(load(rates=rates, parameters=dict.fromkeys(rates, 0)), WINDOWS, [10])
    assert result.steps.max() < 2000
    assert result["v11"].item() == pytest.approx(10.0**12 / 479001600, rel=5e-3)


def test_a_parameter_that_has_no_value_until_an_event_does_not_stop_a_run():
    events = [{"trigger": "time > 5", "set": {"when": "time"}}]
    model = load(["-> A; 1e4 * time"], parameters={"when": None}, events=events)
    assert final(run(model, "auto", [2]), "A") == pytest.approx(2e4, rel=0.03)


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


@pytest.mark.parametrize("cells", [1, 16])
@pytest.mark.parametrize(
    "reaction",
    ["X -> P; 1e6 * on", "P -> X; -P * on", "P -> X; P * lever * on"],
    ids=["late", "backward", "unforeseen"],
)
def test_a_drain_that_has_emptied_a_species_takes_nothing_from_its_later_supply(reaction, cells):
    rules = {"on": "max(0, 1 - (clock - 6.5)^2)", "clock": "C / 1e9", "lever": "4 - time"}
    reactions = [reaction, "-> X; 2e5 * max(0, clock - 9)", "-> C; 1e9", "A -> B; 1e6 * A", "B -> A; 1e6 * B"]
    model = load(reactions, line(cells), species={"X": 1e6, "P": 1e6, "A": 1e6}, rules=rules)
    result = run(model, "auto", [10], runs=4)
    assert final(result, "P") == pytest.approx(2e6, rel=2e-4)
    assert final(result, "X") == pytest.approx(1e5, rel=0.02)


def test_a_scarce_intermediate_is_averaged_over_whatever_the_size_of_its_constants():
    rules = {"T": "296 + sin(time)", "E": "10000"}
    warmth = "exp(E * (T - T0) / (T0 * T))"
    model = load(["-> I; 1e6", f"I -> P; 2e6 * I * {warmth}"], parameters={"T0": 296}, rules=rules)
    result = run(model, "auto", [np.pi], runs=2000)
    assert result.steps.max() < 2000
    assert final(result, "I").mean() == pytest.approx(0.5, abs=0.05)
    assert_variance(final(result, "P").astype(float), 1e6 * np.pi)


def test_a_reversible_reaction_may_fire_more_often_than_a_float_can_count():
    model = load(["A <-> B; 1e10 * (A - B)", "B -> C; B"], species={"A": 1e8})
    result, gone = run(model, "auto", [2], runs=400), 1 - np.exp(-1)
    assert result.steps.max() < 2000
    assert (final(result, "A") + final(result, "B") + final(result, "C") == 1e8).all()
    assert final(result, "C").mean() == pytest.approx(1e8 * gone, rel=1e-3)
    assert_variance(final(result, "C").astype(float), 1e8 * gone * (1 - gone))
    assert_variance((final(result, "A") - final(result, "B")).astype(float), 1e8 * (1 - gone))


def test_a_titration_is_right_and_quick_after_its_end_point_and_after_its_source_has_turned_round():
    """B is made until C reaches 1.1e7. The law is negative from then on, but there is no B for it to take."""
    reactions = ["-> A; 1e7", "A + B -> P; 1e6 * A * B", "-> B; 1.1e7 - C", "-> C; 1e6"]
    result = run(load(reactions, line(16), species={"A": 1e5}), "auto", np.arange(1, 101) / 5)
    assert result.steps.max() < 1e6  # there are 2e7 firings in each subvolume
    assert final(result, "P") == pytest.approx(6.05e7, rel=2e-3)


@pytest.mark.parametrize("clock", ["C / 1e9", "age"])
@pytest.mark.parametrize("pulse", ["max(0, 1 - abs(clock - 6.5))", "exp(-((clock - 6.5) / 0.3)^2) / (0.3 * sqrt(pi))"])
def test_a_pulse_in_something_that_rises_steadily_is_not_stepped_over(pulse, clock):
    reactions = [f"-> P; 1e6 * {pulse}", "-> C; 1e9", "A -> B; 1e6 * A", "B -> A; 1e6 * B"]
    model = load(reactions, species={"A": 1e6}, parameters={"age": 0}, rules={"clock": clock}, rates={"age": "1"})
    assert final(run(model, "auto", [30], runs=20), "P") == pytest.approx(1e6, rel=0.01)


def test_a_scarce_step_of_a_chain_that_noise_took_below_zero_is_filled_again():
    """The stations of an open chain of first-order reactions are Poisson. The sine only makes every step implicit."""
    reactions = ["-> A; 100", "A -> B; 20 * A", "B -> C; 300 * B", "C -> B; 20 * C", "C -> P; 1.5 * C"]
    model = load([*reactions, "B -> A; 20 * B", "-> Q; 1 + sin(time)"])
    result = run(model, WINDOWS, [12], runs=1000)
    c = 100 / 1.5
    b = 21.5 * c / 300
    for species, mean in (("A", 5 + b), ("B", b), ("C", c)):
        assert final(result, species).mean() == pytest.approx(mean, abs=0.01 * mean + 4 * np.sqrt(mean / 1000))
        assert_variance(final(result, species), mean)


def test_a_count_escapes_at_once_when_its_supply_passes_what_a_drain_can_take():
    model = load(["-> X; 1e6 * exp(0.5 * (time - 5))", "X -> ; 1e6"])
    assert final(run(model, "auto", [8], runs=50), "X") == pytest.approx(1e6 * (2 * np.exp(1.5) - 5), rel=0.01)


def always_implicit(reactions, species):
    return load(reactions, species=species, parameters={"age": 0}, rates={"age": "1"})


def test_an_enzyme_is_not_taken_for_lost_in_a_short_lived_complex():
    reactions = ["E -> F; 100 * E", "F -> E; 100 * F", "E -> I; 1.25 * E", "I -> P + E; 150 * I"]
    result = run(always_implicit(reactions, {"E": 8, "F": 8}), WINDOWS, [10], runs=1000)
    assert final(result, "P").mean() == pytest.approx(10 * 1.25 * 16 / (2 + 1.25 / 150), rel=0.015)


def test_a_slow_channel_sees_what_it_takes_from_a_count_that_a_fast_one_feeds():
    result = run(always_implicit(["-> X; 1.5", "X -> ; 0.25 * X"], {"X": 0}), WINDOWS, [10], runs=8000)
    mean = 6 * (1 - np.exp(-2.5))
    assert_mean(final(result, "X"), mean, mean, "auto")
    assert_variance(final(result, "X"), mean)


def test_a_pair_reaction_of_a_species_that_is_nearly_absent_does_not_run_backward():
    model = always_implicit(["B -> H; 0.08 * B", "B + H -> ; 2e4 * B * H", "2 H -> ; 480 * H^2"], {"B": 2500})
    assert final(run(model, WINDOWS, [1, 2, 3, 4, 5], runs=400), "B").mean() == pytest.approx(
        2500 * np.exp(-0.8), rel=0.006
    )


@pytest.mark.parametrize("mean", [0.1, 0.5, 1])
def test_pairs_form_from_a_fast_species_whose_mean_is_under_two(mean):
    model = load([f"-> X; {mean} * 1e5", "X -> ; 1e5 * X", f"2 X -> D; {100 / mean**2} * X^2"])
    lost = 100 / mean**2 * 2 / 1e5  # a pair is also ended by its own reaction, and molecules are lost to it
    assert final(run(model, "auto", [1], runs=100), "D").mean() == pytest.approx(100 / (1 + lost / 2), rel=0.06)


def test_a_channel_that_takes_several_molecules_waits_for_them():
    """X is drained six at a time almost as soon as it can be, so it is equally often 0 to 5."""
    model = always_implicit(["-> X; 1e4", "6 X -> ; 1e7 * X / (10 + X)", "-> P; 100 * X"], {"X": 0})
    assert final(run(model, WINDOWS, [2], runs=20), "P").mean() == pytest.approx(500, rel=0.05)


def test_a_very_long_chain_of_quick_steps_is_filled():
    chain = [f"X{k} -> X{k + 1}; 1e4 * X{k}" for k in range(250)]
    result = run(always_implicit(["-> X0; 1e7", *chain], {"X0": 0}), WINDOWS, [1], record=["X250"])
    assert final(result, "X250") == pytest.approx(1e7 * (1 - 250 / 1e4), rel=2e-3)


def test_a_variable_under_an_exponential_may_rise_late_from_almost_nothing():
    rates = {"p": "piecewise(1, time > 5, 0)"}
    model = load(["-> A; 1e6 * exp(-p)"], parameters={"p": 1e-40}, rates=rates)
    assert final(run(model, "auto", [6]), "A") == pytest.approx(1e6 * (6 - np.exp(-1)), rel=2e-3)


def test_a_threshold_that_only_the_noise_of_a_fast_species_passes_is_seen():
    model = load(["-> X; 2e5", "X -> ; 1e4 * X", "-> P; piecewise(1e3, X > 24.5, 0)"], species={"X": 20})
    assert final(run(model, "auto", [0.5], runs=60), "P").mean() == pytest.approx(
        500 * stats.poisson.sf(24, 20), rel=0.07
    )


@pytest.mark.parametrize("pair", ["2 A -> 2 A + P; A^2", "A + B -> A + B + P; A * B"])
def test_a_small_bias_of_averaging_does_not_add_up_in_a_slow_product(pair):
    """A is binomial among 20 molecules. Its mean would give 90 or 100 pairs."""
    model = load(["A -> B; 100 * A", "B -> A; 100 * B", pair], species={"A": 10, "B": 10})
    assert final(run(model, "auto", [20], runs=40), "P").mean() == pytest.approx(20 * 95, rel=0.02)


def test_a_law_that_may_change_sign_still_picks_its_molecules():
    """Its two directions are stepped as one rate, in which A² must stay A (A - 1)."""
    model = load(["2 A -> B; A^2 * (1 + 0.8 * sin(9 * time))", "B -> 2 A; 4 * B"], species={"A": 12})
    pairs = np.arange(7)

    def master(time, p):
        up, down = p * (12 - 2 * pairs) * (11 - 2 * pairs) * (1 + 0.8 * np.sin(9 * time)), p * 4 * pairs
        return np.roll(up, 1) + np.roll(down, -1) - up - down

    p = integrate.solve_ivp(master, (0, 0.5), np.eye(7)[0], rtol=1e-8, atol=1e-10).y[:, -1]
    free = 12 - 2 * pairs
    found = final(run(model, Forced(strategy="flat-implicit"), [0.5], runs=4000), "A")
    assert_mean(found, p @ free, p @ free**2 - (p @ free) ** 2, "auto")


def test_a_bias_of_averaging_does_not_add_up_in_a_species_further_on():
    """Each firing of the saturated law, on two or three molecules, ends as one more S. Averaged, S was 4% too high."""
    reactions = ["E + S -> C; 18 * E * S", "C -> E + S; 3800 * C", "E -> C; 6000 * E / (1 + E / 2)"]
    model = load([*reactions, "S -> P; 12 * S", "P -> S; 1200 * P / (1 + P / 48)"], species={"C": 37, "S": 21})
    found, right = (final(run(model, method, [0.3], runs=40), "S") for method in ("auto", "nsm"))
    assert_mean(found, right.mean(), 2 * right.var(), "auto")
