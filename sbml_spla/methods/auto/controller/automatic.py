"""The controller of one run, which builds and compiles each strategy when the run first chooses it."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_spla.codegen.jit import Call
from sbml_spla.codegen.jit.calls import Calls
from sbml_spla.codegen.jit.struct import part_of
from sbml_spla.engine.driving.threads import ThreadPool, count_chunks
from sbml_spla.engine.driving.trace import new_trace
from sbml_spla.engine.protocol import Plan
from sbml_spla.engine.sensing.runs import sensed_run
from sbml_spla.engine.state.run import NEW_RUN
from sbml_spla.errors import ModelError
from sbml_spla.methods.auto.control import step_control
from sbml_spla.methods.auto.controller.loop import NONE, Controller, Notice, advance_auto
from sbml_spla.methods.auto.features import features_of
from sbml_spla.methods.auto.selection.choice import Grounds, Selector
from sbml_spla.methods.auto.selection.findings import Findings
from sbml_spla.methods.auto.selection.history import History, reason_for
from sbml_spla.methods.auto.selection.survey import new_survey, survey_state
from sbml_spla.methods.auto.strategies.reactions.laws import is_implicit_site
from sbml_spla.methods.auto.strategy import Context, Estimate, Strategy
from sbml_spla.system.system import System


class Automatic:
    """The controller of a run, with its strategies. `advance` is a method's entry point.

    The choices of run 0 go into `history`, as those of a run `within` a strategy if this is one.
    """

    def __init__(
        self,
        literal: System,
        plan: Plan,
        tolerance: float,
        threads: int,
        strategies: Sequence[type[Strategy]],
        nested: Sequence[type[Strategy]],
        history: History | None = None,
        within: bool = False,
    ) -> None:
        self._history, self._within = history, within
        self.settled = False
        """Whether the history has a choice by which the run will go on."""
        self.system, self.run = system, run = sensed_run(literal, plan, tolerance)
        self.trace = trace = new_trace(system, plan)
        variables, control = len(system.network.variables), step_control(tolerance)
        surveyed = bool(len(run.tables.mobile) or len(system.home) or run.watching or is_implicit_site(system))
        findings = Findings(
            surveyed=surveyed, window=np.inf, **Findings.scratch(variables, "total", "most", "hop_rate")
        )
        self.pool = ThreadPool(count_chunks(system.subvolumes), threads)
        context = Context(system, plan, run, control, findings, Estimate(), trace, self.pool, literal, nested, history)
        able = [kind for kind in strategies if features_of(literal, plan) in kind.features]
        # With nothing to choose by, the first that supports the system is the only one needed.
        supported = (kind(context) for kind in able if kind.senses >= run.sensing and kind.supports(context))
        self.strategies = list(supported) if surveyed else list(islice(supported, 1))
        if not self.strategies:
            raise ModelError(
                f"{system.name}: {', '.join(kind.name for kind in strategies)} cannot simulate this model."
            )
        count = len(self.strategies)
        prices = Calls(count)
        for number, strategy in enumerate(self.strategies if surveyed else ()):
            prices[number] = strategy.price()
        selector = Selector(
            run=run,
            control=control,
            findings=findings,
            estimate=context.estimate,
            prices=prices,
            exact=[strategy.exact for strategy in self.strategies],
            grounds=Grounds(costs=np.zeros(count)),
            until=plan.times[-1],
            fresh=np.full(count, NEW_RUN),
        )
        self.controller = Controller(
            run=run,
            selector=selector,
            notice=Notice(wanted=history is not None, strategy=NONE),
            survey=survey_state.bind(new_survey(system, run, findings, control)) if surveyed else Call(),
            advances=Calls(count),
            leaves=Calls(count),
            leaving=NONE,
        )
        self.advance = advance_auto.bind(self.controller)

    def _bound(self, number: int) -> Call:
        bound = self.controller.advances[number]
        if bound is None:
            bound = self.controller.advances[number] = self.strategies[number].bind()
            if leave := self.strategies[number].leave():
                self.controller.leaves[number] = leave
        return bound

    def attend(self) -> None:
        """Bind the strategy that has been chosen, or do what the one at work has asked for."""
        controller = self.controller
        if controller.notice.pending and self._history:
            self._note_choice(self._history)
            return
        if controller.selector.unprepared:
            self.strategies[controller.selector.unprepared - 1].prepare()
            return
        number = controller.selector.current if controller.leaving == NONE else controller.leaving
        if controller.advances[number] is None:
            self._bound(number)
        else:
            self.strategies[number].attend()
            if self._history and self.run.index == 0 and not self._within:
                self._note_decision(self._history, self.strategies[number])

    def _note_choice(self, history: History) -> None:
        notice, selector = self.controller.notice, self.controller.selector
        time, chosen = self.run.time, self.strategies[selector.current]
        if self._within:
            history.choose_within(time, chosen.name)
        else:
            if notice.new_run:
                history.begin()
            each = zip(self.strategies, selector.grounds.costs.tolist(), strict=True)
            costs = {strategy.name: cost * (selector.until - time) for strategy, cost in each}
            history.choose(time, chosen.name, reason_for(chosen.name, costs, bool(selector.grounds.for_trigger)))
            self.settled = chosen.explain() is None
        notice.pending, notice.new_run, notice.strategy = 0, 0, selector.current

    def _note_decision(self, history: History, strategy: Strategy) -> None:
        if decisions := strategy.explain():
            history.decide(*decisions[-1])
        self.settled = bool(history.choices and history.choices[-1].within)

    def pause(self) -> None:
        """Pass on a pause, once `run.paused` is set."""
        for strategy in self.strategies:
            strategy.pause()

    def snapshot(self) -> dict[str, NDArray[Any]]:
        """Return the state that the controller's own snapshot lacks: that of each strategy which this run has used."""
        state = {f"trace.{key}": value for key, value in self.trace.snapshot().items()}
        for number, strategy in enumerate(self.strategies):
            if self.controller.selector.fresh[number] != NEW_RUN and (bound := self.controller.advances[number]):
                state |= {f"{strategy.name}.{key}": value for key, value in strategy.snapshot(bound).items()}
        return state

    def restore(self, snapshot: Mapping[str, NDArray[Any]]) -> None:
        """Go on from a snapshot."""
        self.trace.restore(part_of(snapshot, "trace"))
        self.controller.notice.new_run, self.controller.notice.strategy = 0, NONE
        for number, strategy in enumerate(self.strategies):
            if own := part_of(snapshot, strategy.name):
                strategy.restore(self._bound(number), own)
