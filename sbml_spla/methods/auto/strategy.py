"""What `auto` asks of a strategy: one way to advance the whole state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.typing import NDArray

from sbml_spla.codegen.jit import Call, Struct, inline
from sbml_spla.engine.driving.threads import ThreadPool
from sbml_spla.engine.driving.trace import Trace
from sbml_spla.engine.protocol import Plan
from sbml_spla.engine.state.run import Run
from sbml_spla.methods.auto.control import StepControl
from sbml_spla.methods.auto.features import Feature
from sbml_spla.methods.auto.selection.findings import Findings
from sbml_spla.methods.auto.selection.history import History
from sbml_spla.system.system import System

RECONSIDER = 20
"""A status beside the methods' own: the strategy has gone on for long enough that the state is worth a new survey."""


class Estimate(Struct):
    """What a strategy's price is told, and its answer."""

    stateful = False
    ahead: float  # the time to the end of the run
    foreseen: float  # as much of that as the present state says something about
    span: float  # the time over which the cost of a start is spread: to the next output, unless that is very near
    current: int  # the strategy is the one in use
    starting: int  # it would have to take up the state afresh: `run.fresh` as it would find it
    longest: float  # a leap may be no longer, because of a trigger
    least: float  # the cost of the cheapest strategy before this one
    cost: float  # nanoseconds for each unit of time; infinity where the strategy cannot be used, or would err


@dataclass(frozen=True)
class Context:
    """What the strategies of one simulator share."""

    system: System
    plan: Plan
    run: Run
    control: StepControl
    findings: Findings
    estimate: Estimate
    trace: Trace
    pool: ThreadPool
    literal: System
    """`system` before its lumped laws were made to read sensed values."""
    nested: Sequence[type[Strategy]]
    """The strategies for a run within this one, of another system that stands for this."""
    history: History | None
    """Where the choices of run 0 are noted, if anywhere."""

    @property
    def shared(self) -> tuple[Struct, ...]:
        """The state that the controller's snapshot holds."""
        return self.run, self.findings, self.trace


class Strategy:
    """The base of the strategies. Making one must be quick: most are priced and never used."""

    name: ClassVar[str]
    exact: ClassVar[bool] = False
    """It fires singly the events that may trip a trigger, and so finds the very one that does."""
    senses: ClassVar[bool] = False
    """It keeps the sensed values of a run up to date, as `sensed_run` asks. If not, it is left out of such a run."""
    features: ClassVar[Feature] = Feature(0)
    """The features of an experiment under which it is right. It is left out of a run that has any other."""

    def __init__(self, context: Context) -> None:
        self.context = context

    @classmethod
    def supports(cls, context: Context) -> bool:
        """Whether it can simulate the system at all."""
        return True

    def price(self) -> Call:
        """Return a call that sets the cost in `context.estimate`, from `context.findings`.

        It may return WANTS_PYTHON to have `prepare` called. Every strategy is then asked for its price again.
        """
        raise NotImplementedError

    def prepare(self) -> None:
        """Make what the price needs, if that is too slow to be made for every run."""
        raise NotImplementedError

    def bind(self) -> Call:
        """Return the call that advances the run, when the strategy is first chosen.

        It has the duties of a method's entry point, and `run.fresh` also tells it that it is taking over. It may keep
        the state in a form of its own while it returns PAUSED, WANTS_PYTHON or RECONSIDER.
        """
        raise NotImplementedError

    def leave(self) -> Call | None:
        """Return a call that brings `run.x` up to date before another strategy takes over, if it may not be."""
        return None

    def attend(self) -> None:
        """Do what one of the two calls returned WANTS_PYTHON for."""
        raise NotImplementedError

    def explain(self) -> Sequence[tuple[float, str]] | None:
        """Return when, in the present run, it has chosen what, and why; or None if it makes no choices of its own.

        It is asked after `attend`, for the diagnostics and for ``check``. A text completes the words "It chose".
        """
        return None

    def pause(self) -> None:
        """Take note, from any thread, that `run.paused` has been set. A run within this one must be told."""

    def snapshot(self, bound: Call) -> dict[str, NDArray[Any]]:
        """Return the strategy's own state, given what `bind` returned."""
        return bound.argument.snapshot(without=self.context.shared)

    def restore(self, bound: Call, snapshot: Mapping[str, NDArray[Any]]) -> None:
        """Go on from a snapshot."""
        bound.argument.restore(snapshot, without=self.context.shared)


@inline
def is_instant(run: Run) -> bool:
    """Whether the next stop is too near to step to, as between the two sides of a jump in time."""
    return run.stop - run.time <= 1e-15 * run.time + 1e-290
