"""Coarse blocks as a strategy. Its decisions are few and are made in Python, by `Coarsening`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from sbml_spla.codegen.jit import Call, Struct, call, entry
from sbml_spla.engine.state.run import NEW_RUN, PAUSED, REACHED, WANTS_PYTHON, Run
from sbml_spla.methods.auto.features import Feature
from sbml_spla.methods.auto.strategies.coarse.progress import NO_ANSWER, Progress
from sbml_spla.methods.auto.strategy import RECONSIDER, Context, Estimate, Strategy

if TYPE_CHECKING:
    from sbml_spla.methods.auto.strategies.coarse.coarsening import Coarsening

# Nanoseconds that the rest of a run would take, below which looking at blocks costs too much.
_LEAST_WORTH, _WORTH_PER_SUBVOLUME = 2e7, 2e4


class _Price(Struct):
    stateful = False
    run: Run
    estimate: Estimate
    progress: Progress


@entry
def _price_blocks(price: _Price) -> int:
    """Blocks that suit are far quicker than all else, so they are tried whenever a try is due."""
    estimate, progress = price.estimate, price.progress
    progress.rival = estimate.least
    due = estimate.starting == NEW_RUN or price.run.time >= progress.retry
    worth = _LEAST_WORTH + _WORTH_PER_SUBVOLUME * price.run.tables.subvolumes
    ahead = estimate.foreseen if estimate.starting == NEW_RUN else estimate.ahead
    estimate.cost = 0.0 if due and estimate.least * ahead > worth else math.inf
    return 0


@entry
def advance_blocks(progress: Progress) -> int:
    """Give Python's answer, or take the blocks to the next stop or check, and ask Python what then."""
    run = progress.run
    if run.fresh:
        progress.fresh, progress.answer, run.fresh = run.fresh, NO_ANSWER, 0
        return WANTS_PYTHON
    if progress.answer != NO_ANSWER:
        run.time, answer, progress.answer = progress.time, progress.answer, NO_ANSWER
        return answer
    if not progress.joined:
        return RECONSIDER if run.time < progress.retry else WANTS_PYTHON
    nested = progress.nested
    nested.paused = 0  # before the outer one is read, so that no pause is lost
    if run.paused:
        return PAUSED
    nested.stop, steps = min(run.stop, progress.check), nested.steps
    nested.unseen = run.stop - nested.stop
    progress.status = call(progress.advance) if nested.time < nested.stop else REACHED
    run.steps += nested.steps - steps
    return PAUSED if progress.status == PAUSED else WANTS_PYTHON


class CoarseBlocks(Strategy):
    """Subvolumes are joined into blocks, and `auto` runs on those. It must be priced last."""

    name = "coarse-blocks"
    exact = True  # as far as the run on the blocks finds that it must be
    senses = True
    features = Feature.STIMULI | Feature.HANDOVER | Feature.STOP | Feature.FIRINGS

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._progress = Progress(run=context.run, answer=NO_ANSWER)
        self._coarsening: Coarsening | None = None

    @classmethod
    def supports(cls, context: Context) -> bool:
        """Something must diffuse. The rest is looked at when blocks are first worth a try."""
        return bool(len(context.run.tables.mobile))

    def price(self) -> Call:
        """Return the call that sets the cost."""
        return _price_blocks.bind(_Price(run=self.context.run, estimate=self.context.estimate, progress=self._progress))

    def bind(self) -> Call:
        """Return the call that advances the run."""
        return advance_blocks.bind(self._progress)

    @property
    def coarsening(self) -> Coarsening:
        """What makes the decisions."""
        if self._coarsening is None:
            from sbml_spla.methods.auto.strategies.coarse.coarsening import Coarsening

            nested = [kind for kind in self.context.nested if not issubclass(kind, CoarseBlocks)]
            self._coarsening = Coarsening(self.context, self._progress, nested)
        return self._coarsening

    def attend(self) -> None:
        """Join the subvolumes, check the blocks, or spread them."""
        self.coarsening.attend()

    def explain(self) -> list[tuple[float, str]]:
        """Return the blocks that have been chosen, and the reasons against any."""
        return self._coarsening.decisions if self._coarsening else []

    def pause(self) -> None:
        """Pause the run on the blocks."""
        if self._coarsening is not None:
            self._coarsening.pause()

    def snapshot(self, bound: Call) -> dict[str, NDArray[Any]]:
        """Return the state of the decisions, and of the run on the blocks."""
        return self.coarsening.snapshot()

    def restore(self, bound: Call, snapshot: Mapping[str, NDArray[Any]]) -> None:
        """Go on from a snapshot."""
        self.coarsening.restore(snapshot)
