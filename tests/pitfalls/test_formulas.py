"""Ids, scopes and mathematics mean what SBML says."""

import gc
import math

import pytest

import sbml_spla as spla
from tests.build import sbml
from tests.pitfalls.checks import assert_mean, final, line, load, run

AWKWARD_IDS = ("lambda", "t", "x", "time", "run", "S", "E", "I", "N", "gamma", "np", "_")


def renamed(text):
    """Put the awkward ids in last, since the formula parser of libsbml has its own use for some."""
    for index, id in enumerate(AWKWARD_IDS):
        text = text.replace(f"id{index}_", id)
    return text


@pytest.mark.parametrize("route", ["M", "ruled", "f(M)"])
def test_a_propensity_follows_a_species_that_it_does_not_consume(route, method):
    model = load(["-> M; 2000", f"-> P; 20 * {route}"], rules={"ruled": "M"}, functions={"f(a)": "a"})
    # P is Poisson, with a mean that is 20 times the integral of a Poisson process.
    assert_mean(final(run(model, method, [0, 1], runs=20), "P"), 2e4, 2e4 + 400 * 2000 / 3, method)


def test_awkward_ids_work_as_species(method):
    ids = [f"id{index}_" for index in range(len(AWKWARD_IDS))]
    amounts = {id: 2e4 + 2e3 * index for index, id in enumerate(ids)}
    text = sbml([f"{id} -> {id} + made_by_{id}; {id}" for id in ids], species=amounts)
    result = run(spla.load(renamed(text), line(2, 1.0)), method, [0, 1])
    for id, amount in zip(AWKWARD_IDS, amounts.values(), strict=True):
        assert final(result, id) == pytest.approx([amount])
        assert_mean(final(result, f"made_by_{id}"), amount, amount, method)


def test_awkward_ids_work_as_parameters(method):
    values = {f"id{index}_": 2**index for index in range(len(AWKWARD_IDS))}
    model = spla.load(renamed(sbml([f"-> A; 10 * ({' + '.join(values)})"], parameters=values)))
    result = run(model, method, [0, 1], record=["A", *AWKWARD_IDS])
    assert [result[id].values[0, -1] for id in AWKWARD_IDS] == list(values.values())
    assert_mean(final(result, "A"), 40950, 40950, method)


def test_x_in_a_sidecar_is_the_coordinate_and_other_ids_are_the_models():
    text = renamed(sbml(["A -> ; 0"], parameters={"id2_": 100, "id3_": 3, "id9_": 4}))
    model = spla.load(text, line(2, initial=[{"species": "A", "count": "2 * x + time * gamma"}]))
    assert run(model, "ode", [0, 1])["A"].values[0, 0].tolist() == [13, 15]


def test_two_local_parameters_and_a_global_one_of_the_same_id_are_three_values(method):
    model = load(["-> A; k; k = 2e4", "-> B; k; k = 3e4", "-> C; k"], parameters={"k": 4e4})
    result = run(model, method, [0, 1])
    for id, births in zip("ABC", (2e4, 3e4, 4e4), strict=True):
        assert_mean(final(result, id), births, births, method)


def test_mathematics_has_its_sbml_meaning_at_full_precision(method):
    rules = {
        "common": ("log10(A)", 3),
        "based": ("log(2, A)", math.log2(1000)),
        "natural": ("ln(A)", math.log(1000)),
        "cube": ("root(3, A)", 10),
        "half": ("1 / 2 * A", 500),
    }
    formulas = {id: formula for id, (formula, _) in rules.items()} | {
        "long": "0.777 * floor(A / 1000)",
        "alone": "0.777",
    }
    text = sbml(["A -> ; 0"], species={"A": 1000}, rules=formulas)
    result = run(spla.load(text.replace("0.777", "0.12345678901234568")), method, [0, 1], record=list(formulas))
    for id, (_, value) in rules.items():
        assert result[id].values[0, -1] == pytest.approx(value, rel=1e-15)
    assert result["long"].values[0, -1] == result["alone"].values[0, -1] == 0.12345678901234568


@pytest.fixture(scope="module")
def chain():
    """Written out, the last of these rules would have 2^300 terms."""
    rules = {f"r{n + 1}": f"(r{n} + abs(r{n})) / 2" for n in reversed(range(300))} | {"r0": "A"}
    return load(["A -> ; r300"], species={"A": 4e4}, rules=rules)


def test_hundreds_of_chained_rules_are_evaluated_in_order(chain, method):
    assert_mean(final(run(chain, method, [0, math.log(2)], record=["A"]), "A"), 2e4, 1e4, method)


def test_a_harmless_validation_error_is_a_warning_and_the_model_outlives_libsbml(method):
    text = sbml(["-> A; 2e4"]).replace('<species id="A"', '<species sboTerm="7" id="A"')
    with pytest.warns(spla.ModelWarning, match="sboTerm"):
        model = spla.load(text)
    gc.collect(1)
    assert_mean(final(run(model, method, [0, 1]), "A"), 2e4, 2e4, method)


def test_a_law_nested_far_deeper_than_python_recurses_runs():
    law = "<apply><plus/><cn>1</cn><apply><times/><cn>1</cn>" * 1500 + "<ci>A</ci>" + "</apply></apply>" * 1500
    model = spla.load(sbml(["-> B; pi"], species={"A": 2e4}).replace("<pi/>", law))
    for method in ("ode", "auto"):
        assert_mean(final(run(model, method, [0, 1]), "B"), 21500, 21500, method)
