"""τ against the paper's formulas, written out here over dense matrices, and against arithmetic."""

import functools

import numpy as np
import pytest

import sbml_spla as spla
from tests.methods.leaping.models import first_tau, line

pytestmark = pytest.mark.filterwarnings("ignore:.*stability limit")

REACTIONS = ["A + B -> C; 0.002*A*B", "2 A -> B; 0.0005*A^2", "C -> 2 A; 3*C", "B -> ; 40000*B/(5000 + C)"]
STOICHIOMETRY = np.array([[-1, -1, 1], [-2, 1, 0], [2, 0, -1], [0, -1, 0]])
HOPS = {"A": 5.0, "B": 0.5, "C": 2.0}
NEIGHBOURS = [[1], [0, 2], [1]]


def laws(a, b, c):
    """Propensities, their derivatives and each species' g."""
    rates = [0.002 * a * b, 0.0005 * a * (a - 1), 3 * c, 40000 * b / (5000 + c)]
    slopes = [
        [0.002 * b, 0.002 * a, 0],
        [0.0005 * (2 * a - 1), 0, 0],
        [0, 0, 3],
        [0, 40000 / (5000 + c), -40000 * b / (5000 + c) ** 2],
    ]
    return rates, slopes, np.array([2 + 1 / (a - 1), 2, max(1, 2 * c / (5000 + c))])


def events(x, cell):
    """Rows of (kind, propensity, change in this cell, derivatives)."""
    rates, slopes, _ = laws(*x[cell])
    rows = [("reaction", *row) for row in zip(rates, STOICHIOMETRY, np.array(slopes), strict=True)]
    for other in NEIGHBOURS[cell]:
        for unit, d in zip(np.eye(3), HOPS.values(), strict=True):
            rows += [("out", d * unit @ x[cell], -unit, d * unit), ("in", d * unit @ x[other], unit, None)]
    return rows


def bound(allowed, a, effects):
    with np.errstate(divide="ignore"):
        return np.min([allowed / abs(a @ effects), allowed**2 / (a @ effects**2)])


def summed(rows, kinds):
    return (np.array([row[column] for row in rows if row[0] in kinds]) for column in (1, 2))


def species_based(x, epsilon, *groups):
    return min(
        bound(np.maximum(epsilon * x[cell] / laws(*x[cell])[2], 1), *summed(events(x, cell), kinds))
        for cell in range(3)
        for kinds in groups
    )


def reaction_based(x, epsilon, kinds, by_total=False):
    taus = []
    for cell in range(3):
        rows = events(x, cell)
        own = [row for row in rows if row[0] != "in"]
        a, z = summed(rows, kinds)
        for _, rate, _, slopes in own:
            beta = min(abs(slopes[slopes != 0]))
            allowed = epsilon * sum(row[1] for row in own) if by_total else max(epsilon * rate, beta)
            taus.append(bound(allowed, a, z @ slopes))
    return min(taus)


ALL, ONE_WAY = ("reaction", "out", "in"), ("reaction", "out")
FORMULAS = [
    (spla.SPLA(exact="none"), lambda x: species_based(x, 0.01, ALL)),
    (spla.SPLA(exact="none", epsilon=0.0005), lambda x: species_based(x, 0.0005, ALL)),
    (spla.SPLA(exact="none", incoming=False), lambda x: species_based(x, 0.01, ONE_WAY)),
    (spla.SPLA("reaction", exact="none"), lambda x: reaction_based(x, 0.01, ALL)),
    (spla.SPLA("reaction", exact="none", epsilon=0.0005), lambda x: reaction_based(x, 0.0005, ALL)),
    (spla.SPLA("reaction", exact="none", incoming=False), lambda x: reaction_based(x, 0.01, ONE_WAY)),
    (spla.Rossinelli(), lambda x: species_based(x, 0.01, ("reaction",), ("out", "in"))),
    (spla.MarquezLago(), lambda x: reaction_based(x, 0.01, ONE_WAY, by_total=True)),
]


@functools.cache
def random_state(seed):
    x = np.round(10 ** np.random.default_rng(seed).uniform(3.2, 4, (3, 3)))
    return x, line(REACTIONS, dict(zip(HOPS, x.T, strict=True)), HOPS)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("method", "formula"), FORMULAS, ids=range(len(FORMULAS)))
def test_tau_is_the_papers(method, formula, seed):
    x, model = random_state(seed)
    assert first_tau(model, method, formula(x)) == pytest.approx(formula(x), rel=1e-9)


@pytest.mark.parametrize(
    ("reaction", "g"),
    [
        ("A -> ; A", 1),
        ("A + B -> B; A*B/1e9", 2),
        ("2 A -> A; A^2/1000", 2 + 1 / 999),
        ("A + B + C -> B + C; A*B*C/1e18", 3),
        ("2 A + B -> A + B; A^2*B/1e12", 1.5 * (2 + 1 / 999)),
        ("3 A -> 2 A; A^3/1e6", 3 + 1 / 999 + 2 / 998),
        ("A -> ; 1000*A/(500 + A)", 1),  # the sensitivity is 1/3, and g is never below 1
        ("A -> ; 1000*A^4/(3e12 + A^4)", 3),  # 4 K / (K + A^4)
        ("A + B -> B; 1e6*B/(1e9 + B)/(1000 + 3*A)", 1.5),  # two species in the law, and 3 A / (1000 + 3 A)
    ],
)
def test_g_divides_the_change_that_a_count_may_make(reaction, g):
    """One molecule of A goes at each firing, so τ = e/a with e = ε A / g."""
    model = line([reaction], {"A": [1000], "B": [1e9], "C": [1e9]})
    rate = {"A^2/1000": 999, "A^2*B/1e12": 999, "A^3/1e6": 999 * 0.998, "1000*A/(500 + A)": 2000 / 3}
    rate |= {"1000*A^4/(3e12 + A^4)": 250, "1e6*B/(1e9 + B)/(1000 + 3*A)": 125}
    expected = 10 / g / rate.get(reaction.split("; ")[1], 1000)
    assert first_tau(model, spla.SPLA(exact="none"), expected) == pytest.approx(expected, rel=1e-9)


def test_at_equilibrium_the_variance_sets_tau_and_one_way_selection_sees_a_drift():
    model = line([], {"A": [10_000] * 3}, {"A": 1})
    assert first_tau(model, spla.SPLA(), 0.25) == pytest.approx(100**2 / 40_000)
    assert first_tau(model, spla.SPLA(incoming=False), 0.005) == pytest.approx(100 / 20_000)


def test_beta_is_the_smallest_derivative_that_is_not_0_whatever_its_sign():
    """a = 8 B / (1 + A) = 40 has slopes 4 and -20, so ε a = 0.4 gives way to β = 4. Only B changes, by +50 a second."""
    model = line(["-> C; 8*B/(1 + A)", "-> B; 50", "A -> ; 0*A"], {"A": [1], "B": [10], "C": [0]})
    assert first_tau(model, spla.SPLA("reaction", exact="none"), 0.02) == pytest.approx(4 / (4 * 50))


def test_a_law_with_an_infinite_slope_lets_its_species_change_by_one():
    model = line(["-> B; sqrt(A)", "-> A; 50"], {"A": [0], "B": [0]})
    assert first_tau(model, spla.SPLA("reaction", exact="none"), 0.02) == pytest.approx(1 / 50)


def test_both_selections_take_the_same_steps_on_pure_diffusion():
    model = spla.example("diffusion")
    by_species, by_reaction = (model.simulate(method=spla.SPLA(each), seed=3) for each in ("species", "reaction"))
    assert by_species.steps.item() == by_reaction.steps.item()
    assert by_species["A"].equals(by_reaction["A"])
