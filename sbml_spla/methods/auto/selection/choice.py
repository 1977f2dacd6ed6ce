"""Which of the accurate strategies is expected to be the quickest."""

import math

from sbml_spla.codegen.jit import Floats, Ints, Struct, call, kernel
from sbml_spla.codegen.jit.calls import Calls, call_number
from sbml_spla.engine.state.run import WANTS_PYTHON, Run, next_output
from sbml_spla.methods.auto.control import StepControl
from sbml_spla.methods.auto.selection.findings import Findings
from sbml_spla.methods.auto.strategy import Estimate

_INCUMBENT = 0.8  # a change of strategy has a cost of its own, so the cost of the one in use counts for less
_FORESIGHT = 20.0  # times the time so far: a first transient would otherwise be taken to last for the whole run
_SHORTEST_SPAN = 0.01  # of the time ahead: a start just before a stop also serves the time after it
# Only an exact sampler finds the very firing that trips a trigger. Leaps find it to within the tolerance, by shrinking
# near the threshold. So where a few firings may trip one, exactness is worth this many times the cost.
_WORTH_EXACT = 10.0
_NEGLIGIBLE = 1e6  # nanoseconds, which exactness is always worth


class Grounds(Struct):
    """What the last choice was made on."""

    stateful = False
    costs: Floats  # per strategy
    for_trigger: int  # it is exact, and another would have been quicker


class Selector(Struct):
    """The arrays are per strategy."""

    run: Run
    control: StepControl
    findings: Findings
    estimate: Estimate
    prices: Calls
    exact: Ints
    grounds: Grounds
    until: float
    current: int
    unprepared: int  # the strategy whose price has asked for Python, from 1; or 0
    fresh: Ints  # what `run.fresh` is to be when a strategy is next called


@kernel
def cheapest_strategy(selector: Selector) -> int:
    """Compare the strategies' costs, by the last survey. A tie goes to the first."""
    run, estimate, selector.unprepared = selector.run, selector.estimate, 0
    estimate.ahead = selector.until - run.time
    elapsed = run.time - run.start
    estimate.foreseen = min(estimate.ahead, _FORESIGHT * elapsed) if elapsed > 0.0 else estimate.ahead
    estimate.span = max(next_output(run) - run.time, _SHORTEST_SPAN * estimate.ahead)
    delicate, estimate.longest = False, math.inf
    if run.watching:
        delicate = call(run.limit) != 0
        estimate.longest = run.horizon - run.time
    best, least, best_exact, least_exact = 0, math.inf, -1, math.inf
    for strategy in range(len(selector.exact)):
        estimate.current, estimate.starting = strategy == selector.current, selector.fresh[strategy]
        estimate.least = least
        if call_number(selector.prices, strategy) == WANTS_PYTHON:
            selector.unprepared = strategy + 1
            return int(selector.current)
        selector.grounds.costs[strategy] = estimate.cost
        cost = estimate.cost * (_INCUMBENT if estimate.current else 1.0)
        if strategy == 0 or cost < least:
            best, least = strategy, cost
        if selector.exact[strategy] and cost < least_exact:
            best_exact, least_exact = strategy, cost
    worth = least_exact * estimate.ahead < _NEGLIGIBLE or (delicate and least_exact < _WORTH_EXACT * least)
    selector.grounds.for_trigger = run.watching and worth and best_exact != best
    return best_exact if selector.grounds.for_trigger else best
