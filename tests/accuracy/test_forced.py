"""The cheap accuracy cases under each strategy and each diffusion scheme, whether or not `auto` would choose it."""

from dataclasses import dataclass, field

import pytest

from benchmarks.accuracy import scarce
from sbml_spla.methods.auto.forcing import Forced
from sbml_spla.methods.auto.simulator import STRATEGIES
from sbml_spla.methods.auto.strategies.splitting.strategy import Windows
from tests.accuracy.checks import assert_right

CHOICES = [("strategy", kind.name) for kind in STRATEGIES] + [("scheme", kind.name) for kind in Windows.schemes]
HANDICAP = 5  # a choice is tried wherever it costs less than so many times what windows do
# Blocks are only tried on runs that seem long, and each try costs milliseconds, so they get only a case of few runs.
BLOCKS, BLOCKS_HANDICAP, BLOCKS_CASES = "coarse-blocks", 1e4, ("held-gradient",)
RUNS = {
    "held-gradient": 130,
    "mixed-pulse": 300,
    "geminate-pair": 1400,
    "crowded-binding": 500,
    "thin-neck": 400,
    "starved-front": 900,
}
CASES = [case for case in scarce.CASES if case.name in RUNS]


@dataclass(frozen=True)
class Watched(Forced):
    made: list = field(default_factory=list, compare=False)

    def simulator(self, system, plan, threads=1):
        self.made.append(super().simulator(system, plan, threads))
        return self.made[-1]


def takes(case, choice):
    """Whether it has any part in a run."""
    method = Watched(**choice)
    case.model().simulate(times=case.times, method=method, seed=1, progress=False)
    automatic = method.made[0].automatic
    return any(
        each.name != "fallback" and automatic.controller.advances[k] for k, each in enumerate(automatic.strategies)
    )


@pytest.mark.parametrize(("kind", "name"), CHOICES, ids=[name for _, name in CHOICES])
def test_each_choice_is_right_wherever_it_offers_itself(kind, name):
    choice = {kind: name, "handicap": BLOCKS_HANDICAP if name == BLOCKS else HANDICAP}
    taken = [case for case in CASES if (name != BLOCKS or case.name in BLOCKS_CASES) and takes(case, choice)]
    assert taken, f"{name} takes none of the cases: add one that suits it"
    for case in taken:
        assert_right(case, RUNS[case.name], Forced(**choice))


@pytest.mark.parametrize(
    ("case", "runs"),
    [(scarce.small_target(400), 1000), (scarce.buffered_spine(), 600), (scarce.plentiful_substrate(), 300)],
    ids=["small-target", "buffered-spine", "plentiful-substrate"],
)
def test_clocks_are_right_on_cases_too_dear_for_every_choice(case, runs):
    assert_right(case, runs, Forced(strategy="clocks"))
