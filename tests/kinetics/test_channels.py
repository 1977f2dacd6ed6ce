import pickle

import pytest
import sympy

from sbml_spla.errors import ModelError
from sbml_spla.kinetics.network import Kind
from tests.system.models import bound, line, propensities, values_of

K = {"k": 3, "kr": 5}


@pytest.mark.parametrize(
    ("law", "factor"),
    [
        ("k*X^2", 3),
        ("k*X*X", 3),
        ("k*X*(X - 1)/2", 1.5),
        ("(X - 1)/2*X*k", 1.5),
        ("0.5*k*(X^2 - X)", 1.5),
        ("v", 3),
        ("k*half^2", 0.75),
        ("w", 1.5),
    ],
)
@pytest.mark.parametrize("arrow", ["->", "<->"])
def test_a_pair_is_corrected_and_scaled_once(law, factor, arrow):
    rules = {"v": "k*X^2", "w": "k*X*(X - 1)/2", "half": "X/2"}
    binding = bound([f"R: X + X {arrow} Y; {law}"], line(4, molecules_per_unit=10), parameters=K, rules=rules)
    (channel,) = binding.system.network.channels
    assert propensities(binding, X=9) == pytest.approx({"R": factor * 9 * 8 / 2.5})
    assert channel.mass_action.reactants == ((0, 2),)
    assert channel.needs == ()


def test_a_stoichiometry_with_an_id_is_still_a_number():
    binding = bound(["R: n=2 X -> Y; k*X^2"], species={"X": 9}, parameters=K)
    assert propensities(binding) == {"R": 3 * 72}
    assert binding.system.network.channels[0].needs == ()
    assert propensities(binding.with_values({"n": 1})) == {"R": 3 * 81}


def test_the_deterministic_flux_is_the_law_as_written():
    binding = bound(["2 X -> Y; k*X^2", "2 X -> Y; k*X*(X - 1)"], line(4), parameters=K)
    fluxes = values_of(binding, (flux.rate for flux in binding.system.network.fluxes), X=9)
    assert fluxes == pytest.approx([3 * 36**2 / 4, 3 * 36 * 35 / 4])


@pytest.mark.parametrize("law", ["k*X^3", "k*X*(X - 1)*(X - 2)"])
def test_a_triple(law):
    assert propensities(bound([f"R: 3 X -> Y; {law}"], parameters=K), X=5) == {"R": 3 * 60}


@pytest.mark.parametrize("law", ["k*X^2 - kr*Y^2", "k*X*(X - 1) - kr*Y*(Y - 1)"])
def test_each_direction_corrects_its_own_reactants(law):
    binding = bound([f"R: 2 X <-> 2 Y; {law}"], parameters=K)
    assert propensities(binding, X=4, Y=3) == {"R": 36, "R.backward": 30}


def test_a_square_that_is_no_pair_of_reactants_stays():
    binding = bound(["a: X -> Y; k*X^2", "b: -> Y; k*X^2", "c: 2 X -> Y; k*X^2/(1 + X^2)"], parameters=K)
    assert propensities(binding, X=2) == pytest.approx({"a": 12, "b": 12, "c": 2.4})
    assert all(channel.mass_action is None for channel in binding.system.network.channels)


def test_a_pair_with_a_varying_coefficient_is_corrected():
    assert propensities(bound(["R: 2 X -> Y; k*time*X^2"], parameters=K), X=4, time=2.0) == {"R": 72}


@pytest.mark.parametrize(
    ("reaction", "needs"),
    [
        ("X -> ; k", [1]),
        ("X -> ; k*X", []),
        ("X -> ; k*X/(1 + X)", [1]),
        ("2 X -> ; k*X", [2]),
        ("2 X -> ; k*X^2/(1 + X)", [2]),
        ("1.5 X -> ; k*X", [1.5]),
        ("X -> X + Y; k", []),
        ("S -> X; k", []),
    ],
)
def test_a_channel_needs_what_it_consumes_unless_mass_action_vanishes_without_it(reaction, needs):
    binding = bound([reaction], species={"X": 1, "S": {"amount": 1, "boundary": True}}, parameters=K)
    assert [float(need.amount) for need in binding.system.network.channels[0].needs] == needs


def test_only_what_reacts_or_moves_is_counted():
    species = {
        "modifier": 0.5,
        "mover": 0.5,
        "reservoir": {"amount": 1, "boundary": True},
        "fixed": {"amount": 1, "boundary": True, "constant": True},
        "driven": 1,
    }
    space = line(2, diffusion={"*": 1, "modifier": 0, "reservoir": 0})
    binding = bound(["reservoir + fixed -> P; modifier"], space, species=species, rates={"driven": "1"})
    network = binding.system.network
    kinds = [Kind.HELD, Kind.COUNT, Kind.HELD, Kind.HELD, Kind.CONTINUOUS, Kind.COUNT]
    assert [variable.kind for variable in network.variables] == kinds
    assert list(binding.system.transport.operator) == [-1, 0, -1, -1, 0, 0]
    assert [change.variable for change in network.channels[0].changes] == [5]


def test_stoichiometry_takes_rules_and_conversion_factors():
    binding = bound(["A -> n=1 B; k"], parameters={"k": 1, "c": 4}, rules={"n": "2 + time"}, conversion_factor="c")
    changes = binding.system.network.channels[0].changes
    assert list(values_of(binding, (change.amount for change in changes), time=1.0)) == [-4, 12]


def test_an_ordinary_model_has_two_fields():
    species = {"A": {"concentration": 1}, "B": {"concentration": 1, "compartment": "other"}}
    binding = bound(["A -> B; A*B"], line(3), species=species, compartments={"cell": 2, "other": 3})
    assert len(binding.system.network.fields) == 2


def test_a_size_that_depends_on_a_concentration_inside_it_is_refused():
    with pytest.raises(ModelError, match="circle"):
        bound(["A -> ; A"], species={"A": {"concentration": 1}}, rules={"cell": "1 + A"})


def test_propensities_read_like_the_model():
    binding = bound(["R: A + B <-> C; k*A*B - kr*C", "S: -> A; piecewise(k, time < 2, 0)"], line(10), parameters=K)
    a, b, c, k, kr, time = sympy.symbols("A B C k kr time")
    shown = binding.propensities
    assert shown["R"] == 10 * k * a * b
    assert float(shown["R.backward"].subs({kr: 5, c: 2})) == 10
    assert [float(shown["S"].subs({k: 3, time: t})) for t in (1, 3)] == pytest.approx([0.3, 0])


def test_a_network_survives_pickling():
    network = bound(["A <-> B; max(exp(-A), sin(B)) - rem(A, 3)"]).system.network
    assert pickle.loads(pickle.dumps(network)) == network


@pytest.mark.parametrize(
    ("law", "goes_on"),
    [
        ("k", True),
        ("piecewise(k, time > 50, 0)", True),
        ("k * exp(-1e4 / kr)", True),
        ("k * (X + 1)", True),
        ("k * X / twice", True),
        ("k * X^zero", True),
        ("k / (1 + X)", True),
        ("k * X / (kr + X)", False),
        ("k / (1 + (kr / X)^k)", False),
        ("k * X^kr * exp(1e4 / kr) / (1 + Y)", False),
        ("k * tanh(twice)", False),
        ("k * X * ln(kr / X)", False),
        ("(k * X - kr * Y) / ((1 + X) * (1 + Y) - 1)", False),
    ],
)
def test_a_law_is_known_to_go_on_without_its_reactant_or_not(law, goes_on):
    parameters, rules = {**K, "zero": 0}, {"twice": "2 * X"}
    binding = bound([f"X -> Y; {law}"], species={"X": 1, "Y": 1}, parameters=parameters, rules=rules)
    assert binding.system.network.channels[0].unheeded == (0,) * goes_on
