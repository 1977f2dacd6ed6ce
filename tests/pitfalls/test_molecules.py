"""From SBML's amounts and laws to molecules and propensities."""

import math

import numpy as np
import pytest

import sbml_spla as spla
from tests.pitfalls.checks import assert_mean, assert_variance, final, line, load, run

AVOGADRO = 6.02214076e23


def test_moles_are_converted_to_molecules(method):
    model = load(["A -> ; A"], species={"A": 1e-10}, units={"substance": "nmol"})
    result = run(model, method, [0, 1])
    molecules = 1e-19 * AVOGADRO
    assert result["A"].values[0, 0] == pytest.approx(molecules, abs=1)
    assert result.amount("A").values[0, 0] == pytest.approx(1e-10, rel=1e-4, abs=0)
    assert_mean(final(result, "A"), molecules / math.e, molecules / 4, method)


def test_a_millimole_is_refused_rather_than_sampled_for_ever(stochastic):
    model = load(["A -> ; A"], species={"A": 0.001}, level=(2, 4))
    with pytest.raises(spla.SimulationError, match="molecules_per_unit"):
        run(model, stochastic, [0, 1])


def test_ode_takes_a_millimole():
    result = run(load(["A -> ; A"], species={"A": 0.001}, level=(2, 4)), "ode", [0, 1])
    assert_mean(final(result, "A"), 0.001 * AVOGADRO / math.e, 0, "ode")


@pytest.mark.parametrize("size", [2.5, 1e-15, None])
def test_the_size_of_a_compartment_leaves_concentrations_alone(size, method):
    model = load(
        ["A + B -> ; cell * 0.5 * A * B"],
        {"molecules_per_unit": 2e4 / (size or 1)},
        species={"A": {"concentration": 2}, "B": {"concentration": 2}},
        compartments={"cell": size},
    )
    result = run(model, method, [0, 1])
    assert_mean(final(result, "A"), 2e4, 1e4, method)
    assert result.concentration("A").values[0, 0] == pytest.approx(2)


@pytest.mark.parametrize("cells", [1, 10, 1000])
def test_a_uniform_state_follows_the_well_mixed_model(cells, method):
    # The paper's leaping methods visit every cell for each firing until the counts are high enough to leap.
    count = 1e5 if method in ("nsm", "nrm", "auto") else 1e10
    saturation = 2 * (1 + math.log(2))  # takes S from 2 to 1 in unit time, with Km = 1 in a compartment of size 2
    model = load(
        ["-> Z; 1", "F -> ; cell * ln(2) * F", "A + B -> ; A * B", f"S -> ; {saturation} * S / (1 + S)"],
        line(cells, 0.1, molecules_per_unit=count / 2),
        species={id: {"concentration": 0.5 if id == "Z" else 2} for id in "ZFABS"},
        compartments={"cell": 2},
    )
    result = run(model, method, [0, 1])
    for id in "ZFAS":
        # With 100 molecules in a cell, the nonlinear laws are within 0.3% of their limit.
        assert final(result, id)[0] == pytest.approx(
            count, rel=1e-4 if method == "ode" else 4 / math.sqrt(count) + 0.01
        )


@pytest.mark.parametrize(
    "law", ["kf * A - kr * B", "(kf * 2 * A - kr * 2 * B) / (1 + (A + B) / 100)", "net(kf, A, kr, B)"]
)
def test_a_reversible_law_keeps_the_noise_of_both_directions(law, stochastic):
    model = load(
        [f"A <-> B; {law}"],
        species={"A": 50, "B": 50},
        parameters={"kf": 1, "kr": 1},
        functions={"net(p, a, q, b)": "p * a - q * b"},
    )
    assert len(model.propensities) == 2
    samples = run(model, stochastic, np.arange(0, 3003, 3))["A"].values[0, 1:]
    assert_mean(samples, 50, 25, stochastic)
    assert_variance(samples, 25)


def test_the_last_molecule_has_no_partner(stochastic):
    result = run(load(["2 X -> Y; X^2"], species={"X": 9}), stochastic, [0, 100], runs=20)
    assert (set(final(result, "X")), set(final(result, "Y"))) == ({1}, {4})


def test_a_constant_flux_stops_when_nothing_is_left(stochastic):
    result = run(load(["A -> B; 5000"], species={"A": 3001}), stochastic, np.linspace(0, 2, 21), runs=5)
    assert result["A"].min() == 0
    assert (set(final(result, "A")), set(final(result, "B"))) == ({0}, {3001})


def test_fractions_of_a_molecule_add_up(method):
    result = run(load(["A -> ; 0 * A"], line(1000, 0.1), species={"A": 300}), method, [0, 0.1])
    assert result.total("A").values[0] == pytest.approx([300, 300], rel=1e-9)


def test_counts_and_their_products_do_not_overflow(method):
    many = 10**12
    model = load(["A + B + C -> D; 1e-32 * A * B * C"], species=dict.fromkeys("ABC", many))
    result = run(model, method, [0, 1], runs=4)
    assert_mean(final(result, "D"), 1e4, 1e4, method)
    assert final(result, "A") + final(result, "D") == pytest.approx(many, abs=0.5)


@pytest.mark.parametrize("leaping", ["auto", "spla", "marquez-lago", "rossinelli"])
def test_a_leap_may_fire_more_than_2_to_the_31_times(leaping):
    result = run(load(["-> A; 1e13"], species={"A": 1e14}), leaping, [0, 1])
    assert final(result, "A")[0] == pytest.approx(1.1e14, abs=4 * math.sqrt(1e13))


@pytest.mark.parametrize("law", ["sqrt(A - 5.5)", "1 / floor(A / 6)"])
def test_a_law_without_a_value_stops_the_run_and_says_where(law, method):
    model = load([f"broken: -> B; {law.replace('A', '(A / 2)')}", "A -> ; 2"], line(2), species={"A": 20})
    with pytest.raises(spla.SimulationError) as fault:
        run(model, method, [0, 50])
    for fact in ('"broken"', "subvolume", "time", "A = "):
        assert fact in str(fault.value)


@pytest.mark.parametrize("molecules", [30, 30_000])
def test_a_closed_system_conserves_exactly(molecules, stochastic):
    model = load(
        [f"A + B <-> C; A * B / {molecules} - C", f"2 C -> D; C^2 / {molecules}", "D -> 2 A + 2 B; D"],
        line(6, 1.0, initial=[{"species": "A", "where": "x > 1", "count": 0}]),
        species={"A": 6 * molecules, "B": 2 * molecules},
    )
    result = run(model, stochastic, np.linspace(0, 1, 11), runs=2)
    a, b, c, d = (result.total(id).values for id in "ABCD")
    assert c.max() > 0
    assert (a + c + 2 * d == molecules).all()
    assert (b + c + 2 * d == 2 * molecules).all()
    assert min(result[id].min() for id in "ABCD") >= 0


def test_boundary_and_constant_species_are_not_consumed_and_a_constant_one_stays_put(method):
    model = load(
        ["B + K -> P; B * 10"],
        line(2, 1.0, initial=[{"species": "K", "where": "x < 1", "count": 9}]),
        species={"B": {"amount": 2000, "boundary": True}, "K": {"amount": 2, "boundary": True, "constant": True}},
    )
    result = run(model, method, [0, 1])
    assert final(result, "B") == pytest.approx([2000])
    assert result["K"].values[0, -1].tolist() == [9, 1]
    assert_mean(final(result, "P"), 2e4, 2e4, method)


@pytest.mark.parametrize("factor", ["1", "(1 + time)"])
def test_a_law_that_is_0_over_0_without_its_reactant_does_not_fire(stochastic, factor):
    model = load([f"A -> C; 50 * {factor} * A / (A + B)"], species={"A": 3, "B": 0})
    assert (final(run(model, stochastic, [2], runs=5), "C") == 3).all()


@pytest.mark.parametrize("factor", ["1", "(1 + time)"])
def test_gompertz_growth_can_die_out(stochastic, factor):
    model = load([f"-> T; 0.1 * {factor} * T * ln(20 / T)", "T -> ; 10 * T"], species={"T": 3})
    assert (final(run(model, stochastic, [5], runs=5), "T") == 0).all()


def test_a_negative_term_that_needs_no_product_is_no_backward_reaction(stochastic):
    """I is too short-lived to be taken back, so a backward channel would leave A decaying at 2."""
    model = load(["A <-> I; (2 - C / 100) * A", "I -> P; 300 * I", "C -> C2; 1e-9 * C"], species={"A": 200, "C": 100})
    left = np.exp(-1)
    assert_mean(final(run(model, stochastic, [1], runs=200), "A"), 200 * left, 200 * left * (1 - left), stochastic)
