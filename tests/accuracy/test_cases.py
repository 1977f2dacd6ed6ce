"""The benchmark's accuracy cases with the same limits, and with no more runs than it takes to catch an error."""

import pytest

from benchmarks.accuracy import answers, noise, transport
from benchmarks.accuracy.case import try_case
from sbml_spla import Auto
from tests.accuracy.checks import assert_right

RUNS = {
    "pulled-front": 900,
    "annihilation-front": 400,
    "segregation": 120,
    "linear-buffer": 140,
    "saturated-buffer": 420,
    "unequal-coefficients": 160,
    "unequal-cells": 220,
    "unequal-volumes": 20,
    "absorbing-membrane": 200,
    "receptors": 160,
    "gene-switch": 40,
    "self-repression": 160,
    "bistable": 480,
    "extinction": 1200,
    "quasi-cycles": 20,
    "small-cycles": 40,
    "turing": 20,
    "scarce-enzyme": 600,
    "fisher-1e2": 1000,
    "fisher-1e4": 3700,
    "fisher-1e2-nsm": 300,
    "binding": 20,
    "binding-nsm": 26,
}
SMALLER = {"binding": answers.binding(side=10), "gray-scott": answers.gray_scott(5e8, 150)}


@pytest.mark.parametrize("case", [*transport.CASES, *noise.CASES, *answers.CASES], ids=lambda case: case.name)
def test_each_case_is_right_and_would_show_an_error(case):
    assert_right(SMALLER.get(case.name, case), RUNS.get(case.name, 0.1 * case.runs))


def test_a_smaller_tolerance_gives_a_smaller_error():
    case = transport.linear_buffer(molecules=1e9)
    coarse, fine = (try_case(case, Auto(tolerance), effort=0).worst("mean") for tolerance in (0.03, 0.003))
    assert abs(fine.error) < min(abs(coarse.error) / 3, 0.003 + fine.allowance)
