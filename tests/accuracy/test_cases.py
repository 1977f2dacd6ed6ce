"""The benchmark's accuracy cases with fewer runs. The limits are the same, and the sampling error is larger."""

import pytest

from benchmarks.accuracy import answers, noise, transport
from benchmarks.accuracy.case import try_case
from sbml_spla import Auto


def name_of(case):
    return case.name


def assert_passes(trial):
    assert trial.differences
    assert not trial.failures, "\n".join(map(str, trial.failures))


@pytest.mark.parametrize("case", [*transport.CASES, *noise.CASES], ids=name_of)
def test_auto_agrees_with_exact_simulation(case):
    assert_passes(try_case(case, effort=0.08))


@pytest.mark.parametrize("case", answers.CASES, ids=name_of)
def test_the_workloads_give_their_right_answers(case):
    assert_passes(try_case(case, effort=0.1))


def test_a_smaller_tolerance_gives_a_smaller_error():
    case = transport.linear_buffer(molecules=1e9)
    coarse, fine = (try_case(case, Auto(tolerance), effort=0).worst("mean") for tolerance in (0.03, 0.003))
    assert abs(fine.error) < min(abs(coarse.error) / 3, 0.003 + fine.allowance)
