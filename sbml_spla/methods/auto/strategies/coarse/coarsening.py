"""When to join subvolumes, when to change the size of the blocks, and when to give them up."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_spla.codegen.jit.struct import part_of
from sbml_spla.engine.driving.trace import note_step, tracing
from sbml_spla.engine.state.faults import explain
from sbml_spla.engine.state.run import NEW_RUN, REACHED, TRIGGERED, WANTS_PYTHON, Run
from sbml_spla.engine.state.tables import top_hop_rates
from sbml_spla.errors import SimulationError
from sbml_spla.methods.auto.strategies.coarse.division import Division
from sbml_spla.methods.auto.strategies.coarse.joined import Joined
from sbml_spla.methods.auto.strategies.coarse.origin import Origin, UnsuitableError
from sbml_spla.methods.auto.strategies.coarse.planning import Planner
from sbml_spla.methods.auto.strategies.coarse.progress import Progress
from sbml_spla.methods.auto.strategy import RECONSIDER, Context, Strategy
from sbml_spla.methods.ode.blas import one_thread

_FIRST_CHECK, _CHECK_GROWTH, _LONGEST_UNCHECKED = 1 / 512, 3.0, 1 / 8  # the first and last as parts of the run
_OVERDUE = 1 / 32  # after so long, a stop is a check too
_TRYING = 0.03  # the part of what the run would cost on the subvolumes that tries may take
_BORROWED = 0.5  # the same of the time ahead, for the first try and one after an edit; it halves with each try
_RETRY = 0.1  # of the time since the state was disturbed: the least wait after a try that fails
_ENDLESS = 1e16  # nanoseconds: four months


class Coarsening:
    """The decisions of one simulator."""

    def __init__(self, context: Context, progress: Progress, nested: Sequence[type[Strategy]]) -> None:
        self._context, self._progress, self._nested, self._run = context, progress, nested, context.run
        system = context.literal
        self._state = context.run.x[: len(system.network.variables), : system.subvolumes]
        self._planner = Planner(system, context.control, context.plan)
        self._joined: Joined | None = None
        self._written = self._state.copy()
        self.decisions: list[tuple[float, str]] = []
        """What was decided in the present run, and when."""

    def attend(self) -> None:
        """Do what `advance_blocks` has returned for."""
        progress = self._progress
        joined = self._joined if progress.joined and not progress.fresh else None
        if joined and progress.status == WANTS_PYTHON:
            joined.nested.automatic.attend()
            return
        try:
            with np.errstate(all="ignore"), one_thread():  # an estimate that overflows counts as a large error
                self._attend(progress, joined)
        except UnsuitableError as reason:
            self._give_up(reason)

    def _attend(self, progress: Progress, joined: Joined | None) -> None:
        if joined is None:
            self._take_over()
        elif progress.status in (REACHED, TRIGGERED):
            self._arrive(joined)
        else:
            error = explain(progress.status, joined.nested.automatic.system, joined.nested.run)
            raise SimulationError(f"{error} (Subvolumes had been joined into {joined.level.blocks.count}.)")

    def _take_over(self) -> None:
        run, progress, joined = self._run, self._progress, self._joined
        fresh, progress.fresh, progress.time = progress.fresh, 0, run.time
        if fresh == NEW_RUN:
            progress.joined = progress.tries = 0
            progress.editing = 0.0
            progress.spent, progress.disturbed, progress.retry, self.decisions = 0.0, run.start, 0.0, []
        # An edit comes at a stop, where the blocks have just been spread.
        edited = bool(progress.joined) and joined is not None and joined.nested.run.time == run.time
        progress.joined = 0
        progress.editing += edited * self._planner.look(self._state)
        if progress.editing > progress.rival * (run.time - run.start + _TRYING * self._ahead()):
            raise UnsuitableError("events or stimuli come too often for blocks to gain")
        if edited and joined is not None and self._planner.survives(joined.division, self._written, self._state, run):
            self._join(joined.division)
            return
        if edited:
            progress.disturbed = run.time
        borrows = edited or not progress.tries
        budget = _TRYING * (run.time - run.start) + borrows * _BORROWED ** (progress.tries + 1) * self._ahead()
        self._planner.budget = budget * progress.rival - progress.spent if budget else 0.0
        progress.tries += borrows
        try:
            division = self._planner.division(self._state, run, progress.disturbed)
        finally:
            progress.spent += self._planner.cost
        self._join(division)

    def _ahead(self) -> float:
        return self._context.plan.times[-1] - self._run.time

    def _join(self, division: Division) -> None:
        progress, now = self._progress, self._run.time
        if self._joined is None or self._joined.division is not division:
            self._joined = Joined(self._context, division, self._nested)
        progress.began = now
        self._joined.begin(now, self._state, self._schedule_check(now, division))
        self._go_on(self._joined, changed=True)

    def _schedule_check(self, now: float, division: Division) -> float:
        progress, span = self._progress, division.origin.duration
        wait = min(max(_CHECK_GROWTH * (now - progress.began), _FIRST_CHECK * span), _LONGEST_UNCHECKED * span)
        progress.checked, progress.check = now, now + wait
        return progress.check

    def _go_on(self, joined: Joined, changed: bool) -> None:
        progress = self._progress
        progress.joined, progress.nested, progress.advance = 1, joined.nested.run, joined.nested.automatic.advance
        if changed:
            self._decide(progress.checked, joined.describe())

    def _decide(self, time: float, text: str) -> None:
        if not self.decisions or self.decisions[-1][1] != text:
            self.decisions.append((time, text))

    def _arrive(self, joined: Joined) -> None:
        """The run on the blocks is at a check, a stop or a trigger."""
        run, progress, origin = self._run, self._progress, joined.division.origin
        now, stops = joined.nested.run.time, progress.status == TRIGGERED or joined.nested.run.time >= run.stop
        if tracing(self._context.trace, run) and now > run.time:
            note_step(self._context.trace, run.time, now - run.time, 0)
        progress.time, progress.answer = now, progress.status if stops else progress.answer
        due = now >= progress.check or now >= progress.checked + _OVERDUE * origin.duration
        try:
            if due and now < self._context.plan.times[-1]:
                self._go_on(joined, joined.check(self._state, self._schedule_check(now, joined.division)))
        except UnsuitableError:
            joined.spread(self._state)
            raise
        if stops:
            joined.spread(self._state)
            self._written[:] = self._state
        else:
            run.time = now

    def _give_up(self, reason: UnsuitableError) -> None:
        run, progress = self._run, self._progress
        if progress.rival * self._ahead() > _ENDLESS:
            self._refuse(reason)
        self._decide(progress.time, f"the subvolumes themselves, since {reason}")
        cost = max(self._planner.cost, self._planner.look(self._state))  # any try makes the others start afresh
        waited = max(_RETRY * (progress.time - progress.disturbed), cost / (_TRYING * progress.rival))
        progress.retry = math.inf if reason.lasting else math.nextafter(progress.time + waited, math.inf)
        if reason.outgrown:  # the budget of `_take_over` keeps this from happening too often
            progress.retry = progress.time
        progress.joined, progress.tries = 0, progress.tries - (progress.time > run.time)
        if progress.answer not in (REACHED, TRIGGERED):
            progress.answer = RECONSIDER

    def _refuse(self, reason: UnsuitableError) -> None:
        system = self._context.literal
        if self._progress.rival == math.inf:
            raise SimulationError(f"{system.name}: subvolumes cannot be joined into blocks, since {reason}.")
        rates = top_hop_rates(self._run.tables)
        row = int(np.argmax(rates))
        if self._context.findings.hops > self._context.findings.firings and rates[row] * self._ahead() > 1e10:
            raise SimulationError(
                f'{system.name}: a molecule of "{system.network.variables[row].id}" would hop '
                f"{rates[row] * self._ahead():.2g} times, which would take months, and subvolumes cannot be joined, "
                f"since {reason}. Check its diffusion coefficient and the unit of length, or use larger cells."
            )

    def pause(self) -> None:
        """Pause the run on the blocks."""
        if (joined := self._joined) is not None:
            joined.pause()

    def _runs(self) -> list[Run]:
        return [self._run, *([self._progress.nested] if hasattr(self._progress, "nested") else [])]

    def snapshot(self) -> dict[str, NDArray[Any]]:
        """Return the arrays that `restore` needs."""
        progress, joined = self._progress, self._joined
        state = progress.snapshot(without=self._runs())
        if progress.joined and joined is not None:
            state |= {f"joined.{key}": value for key, value in joined.snapshot().items()}
            state |= {f"origin.{key}": np.array(value) for key, value in vars(joined.division.origin).items()}
            state["written"] = self._written.copy()
        return state

    def restore(self, snapshot: Mapping[str, NDArray[Any]]) -> None:
        """Go on from a snapshot. The blocks are chosen again, from what they were chosen from."""
        progress = self._progress
        if snapshot["joined"]:
            stored = part_of(snapshot, "origin")
            values: dict[str, Any] = {key: each if each.ndim == 2 else each.tolist() for key, each in stored.items()}
            values["outputs"] = tuple(values["outputs"])
            origin = Origin(**values)
            joined = self._joined = Joined(self._context, self._planner.division_of(origin), self._nested)
            joined.restore(part_of(snapshot, "joined"))
            progress.nested, progress.advance = joined.nested.run, joined.nested.automatic.advance
            self._written[:] = snapshot["written"]
        progress.restore(snapshot, without=self._runs())
