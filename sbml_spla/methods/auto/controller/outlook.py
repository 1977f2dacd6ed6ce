"""What `auto` would start a run with, found without making the run."""

from contextlib import suppress

import numpy as np

from sbml_spla.engine.driving.trace_layout import Choice
from sbml_spla.engine.protocol import Plan
from sbml_spla.methods.auto.selection.history import History
from sbml_spla.methods.auto.simulator import AutoSimulator
from sbml_spla.methods.auto.strategies.coarse.division import Division
from sbml_spla.methods.auto.strategies.coarse.origin import Origin, UnsuitableError
from sbml_spla.methods.auto.strategies.coarse.partition.guides import Pattern
from sbml_spla.methods.auto.strategies.coarse.planning import Planner
from sbml_spla.methods.auto.strategies.coarse.strategy import CoarseBlocks
from sbml_spla.methods.auto.strategy import Context
from sbml_spla.system.system import System

_UNPILOTED = (
    "The start or a parameter varies in space, so trial runs of the rate equations would decide how large the blocks "
    "may be, and whether any suit."
)


class _SettledError(Exception):
    """The choice has been made."""


class _PilotsNeededError(Exception):
    """It cannot be made without pilot runs, which may take as long as a run itself."""


class _Unpiloted(Planner):
    def division_of(self, origin: Origin, patterns: list[Pattern] | None = None) -> Division:
        if patterns:
            raise _PilotsNeededError
        return super().division_of(origin, patterns)


def _try_without_pilots(context: Context) -> None:
    """Raise `_PilotsNeededError` if blocks would need them. What is found otherwise is remembered for the system."""
    system, run = context.literal, context.run
    planner = _Unpiloted(system, context.control, context.plan)
    planner.budget = context.estimate.least * context.estimate.ahead
    with suppress(UnsuitableError):
        planner.division(run.x[: len(system.network.variables), : system.subvolumes], run, run.start)


class _Chooser(AutoSimulator):
    def attend(self) -> None:
        """Stop before the chosen strategy is compiled."""
        automatic, noticed = self.automatic, self.automatic.controller.notice.pending
        super().attend()
        if automatic.settled:
            raise _SettledError
        if noticed and isinstance(chosen := automatic.strategies[automatic.controller.selector.current], CoarseBlocks):
            _try_without_pilots(chosen.context)


def first_choice(system: System, plan: Plan, tolerance: float) -> Choice | None:
    """Return the first choice of run 0, if it has one to make."""
    history = History()
    simulator = _Chooser(system, plan, tolerance, 1, history=history)
    frames = np.empty((min(len(plan.times), 2), len(plan.record), 1 if plan.totals else system.subvolumes))
    try:
        with suppress(_SettledError):
            simulator.fill(frames, np.zeros(len(frames), np.int64))
    except _PilotsNeededError:
        return history.choices[0]._replace(reason=f"{_UNPILOTED} {history.choices[0].reason}")
    return next(iter(history.choices), None)
