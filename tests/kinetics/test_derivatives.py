import numpy as np
import pytest

from sbml_spla.kinetics.dependencies import Reads, dependencies, dependency_graph
from sbml_spla.kinetics.derivatives import BY_TIME, partial_derivatives
from sbml_spla.kinetics.sensitivity import g_factors
from tests.system.models import bound, line, values_of

UNARY = "exp ln abs floor sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arctanh sqrt factorial"


def entries(binding, partials, **state):
    values = values_of(binding, (value for _, _, value in partials.entries), partials.definitions, **state)
    return {(row, variable): value for (row, variable, _), value in zip(partials.entries, values, strict=True)}


def test_derivatives_match_finite_differences():
    laws = [f"{name}(u)" for name in UNARY.split()]
    laws += ["arccosh(1 + u)", "A^B", "2^u", "min(A, B*u)", "max(A, B*u)", "rem(7*A, B)", "v*time^2"]
    laws += ["piecewise(u, A < B, sqrt(-A))"]
    rules = {"u": "A*B/(1 + A)", "v": "u^2 + u*time"}
    binding = bound([f"A -> B; {law}" for law in laws], line(2, molecules_per_unit=3), rules=rules)
    rates = [flux.rate for flux in binding.system.network.fluxes]
    state = {"A": 0.7, "B": 1.3, "time": 0.4}
    found = entries(binding, partial_derivatives(binding.system.network, rates, time=True), **state)
    for variable, name in ((0, "A"), (1, "B"), (BY_TIME, "time")):
        above, below = (values_of(binding, rates, **state | {name: state[name] + step}) for step in (1e-6, -1e-6))
        exact = [found.get((row, variable), 0) for row in range(len(rates))]
        np.testing.assert_allclose(exact, (above - below) / 2e-6, rtol=1e-6, atol=1e-8)


def test_derivatives_through_a_chain_of_rules_grow_linearly():
    rules = {"v0": "A"} | {f"v{n}": f"v{n - 1} + sin(v{n - 1})" for n in range(1, 300)}
    network = bound(["A -> ; v299"], rules=rules).system.network
    partials = partial_derivatives(network, [network.fluxes[0].rate])
    assert len(partials.entries) == 1
    assert sum(definition.value.count_ops() for definition in partials.definitions) < 5 * 300


def test_dependencies_pass_through_rules():
    reactions = ["A -> B; A", "B -> C; u", "C -> ; time", "-> A; 1"]
    network = bound(reactions, rules={"u": "2*v", "v": "A + B"}).system.network
    reads = dependencies(network, [channel.propensity for channel in network.channels])
    assert reads == [Reads((0,), False), Reads((0, 1), False), Reads((), True), Reads((), False)]
    assert dependency_graph(network) == [(0, 1), (1, 2), (2,), (0, 1)]


@pytest.mark.parametrize(
    ("reaction", "g"),
    [
        ("A -> B; A", [1]),
        ("A + B -> ; A*B", [2, 2]),
        ("2 A -> B; A^2", [2 + 1 / 9]),
        ("2 A + B -> ; A^2*B", [1.5 * (2 + 1 / 9), 3]),
        ("3 A -> B; A^3", [3 + 1 / 9 + 2 / 8]),
        ("A -> B; A/(10 + A)", [1]),
        ("A -> B; A/(1 + B^4)", [2, 2 * 4 * 16 / 17]),
    ],
)
def test_g_factors(reaction, g):
    binding = bound([reaction])
    factors = g_factors(binding.system.network)
    assert list(entries(binding, factors, A=10, B=2).values()) == pytest.approx(g)
    assert all(1 <= value < np.inf for value in entries(binding, factors, A=0, B=0).values())
