"""Explicit steps: of a block in lanes as far as its sites keep in step, and of one site by leaps or single firings."""

import math

from sbml_spla.codegen.jit import Floats, Words, inline, kernel
from sbml_spla.codegen.jit.arithmetic import ceil, larger, select, smaller
from sbml_spla.codegen.jit.lanes import any_lane, blocks, lane_sum, zero_like
from sbml_spla.codegen.program import evaluate
from sbml_spla.codegen.site import position_of
from sbml_spla.engine.exact.dependents import update_after, weigh
from sbml_spla.engine.exact.weights import choose_weight, total_weight
from sbml_spla.engine.random.samplers import exponential
from sbml_spla.engine.random.streams import uniform
from sbml_spla.engine.state.firing import fire
from sbml_spla.engine.state.run import choose_channel, load_block, next_output, total_propensity
from sbml_spla.methods.auto.strategies.reactions.leap import FEW_FIRINGS, no_leap, plan_leap, sum_checked, take_step
from sbml_spla.methods.auto.strategies.reactions.reactor import FEWEST_LANES, Reactor
from sbml_spla.methods.auto.strategies.splitting.window import OWED

_MOST_STEPS_IN_LANES = 200  # a site that needs more is left to itself, where it may turn implicit
_MOST_REFINED = 16.0  # the parts into which a cheap run cuts a leap; they leave 1/256 of its error
_FIRST_IMPLICIT = 32.0  # the first implicit step, in single firings: enough to make the busiest channels fast
# Leaps' worth of work that must be left, in the window and before the next output, for the implicit step to be tried.
# A trial that fails costs about 80.
_WORTH_IN_WINDOW, _WORTH_BEFORE_OUTPUT = 50.0, 400.0


@kernel
def step_in_lanes(reactor: Reactor, block: int, stream: Words) -> int:
    """Advance a block's explicit sites for as long as that pays, and return the steps."""
    run, leaper, site = reactor.run, reactor.block, blocks(reactor.block.site)
    whole = blocks(reactor.window.left)[block]
    left = select(blocks(reactor.memory.step)[block] > 0.0, 0.0, whole)
    aside, owed, steps = whole - left, zero_like(left), 0
    load_block(run, block, reactor.window.start, leaper.site)
    while steps < _MOST_STEPS_IN_LANES and lane_sum(select(left > 0.0, 1.0, 0.0)) >= FEWEST_LANES:
        outputs = evaluate(leaper.propensities, site)
        total, sound = sum_checked(outputs, run.tables.channels)
        if not sound:
            break
        longest, leaps = left, any_lane(total * left > FEW_FIRINGS)
        if leaps:
            longest, leaping = plan_leap(leaper, outputs, left)
            pace = 1.0 / longest + total - leaping
            hopeless = smaller(pace, total) * left > _MOST_STEPS_IN_LANES
            hopeless |= (total * left > reactor.most_firings_in_lanes) & (leaping <= 2.0 * pace)
            aside, left = aside + select(hopeless, left, 0.0), select(hopeless, 0.0, left)
            leaps = any_lane((leaping > 2.0 * pace) & (left > 0.0))
        if not leaps:
            if steps and lane_sum(select(left > 0.0, 1.0, 0.0)) < reactor.fewest_firing_lanes:
                break
            no_leap(leaper, left)
        length, owed = take_step(leaper, outputs, smaller(longest, left) if leaps else left, owed, leaps, stream)
        left, steps = left - length, steps + 1
    for variable in range(run.tables.variables):
        blocks(run.x)[variable, block] = site[position_of(variable)]
    blocks(reactor.window.left)[block] = larger(left, 0.0) + aside
    return steps


@kernel
def _burst(reactor: Reactor, site: int, total: float, left: float, stream: Words) -> tuple[float, int]:
    """Fire single events by the direct method. Return the time covered and how many."""
    tables, values, evaluator = reactor.run.tables, reactor.single.site, reactor.single.propensities
    dependents, weights, sums, time = reactor.dependents, reactor.weights, reactor.sums, 0.0
    outputs = evaluator.registers
    for fired in range(reactor.burst):
        if not total >= 0.0:
            return time, fired
        time += exponential(stream) / total
        if time >= left:
            return left, fired
        if dependents.weights:
            if not fired:
                weigh(dependents, tables, site, outputs, values, weights, sums)
                total = total_weight(sums)
            channel = choose_weight(weights, sums, total, stream)
            fire(tables, channel, 1.0, outputs, values, stream)
            update_after(dependents, tables, evaluator, channel, values, weights, sums)
            total = total_weight(sums)
        else:
            channel = choose_channel(outputs, tables.channels, uniform(stream) * total)
            fire(tables, channel, 1.0, outputs, values, stream)
            total = total_propensity(evaluate(evaluator, values), tables.channels)
    return time, reactor.burst


@inline
def step_explicitly(reactor: Reactor, site: int, left: float, report: Floats, stream: Words) -> tuple[float, int]:
    """Leap once or fire a burst. Return the time covered, NaN at a bad propensity, and the steps."""
    leaper, memory = reactor.single, reactor.memory
    outputs = evaluate(leaper.propensities, leaper.site)
    total = total_propensity(outputs, leaper.tables.channels)
    if not total >= 0.0:
        return math.nan, 0
    longest, leaping = plan_leap(leaper, outputs, left) if total * left > reactor.leap_cost else (left, 0.0)
    pace = reactor.leap_cost * (1.0 / longest + total - leaping)
    if leaping > pace:
        refined = longest / ceil(min(max(longest * reactor.cheap_leaps / reactor.duration, 1.0), _MOST_REFINED))
        length, report[OWED] = take_step(leaper, outputs, refined, report[OWED], True, stream)
        steps, work, first = 1, reactor.leap_cost, 2.0 * longest if total == leaping else _FIRST_IMPLICIT / pace
    else:
        length, steps = _burst(reactor, site, total, left, stream)
        report[OWED], pace, work, first = 0.0, total, float(steps), _FIRST_IMPLICIT / total
    memory.patience[site] -= work / reactor.leap_cost
    if memory.patience[site] < -reactor.cheap_leaps and memory.step[site] <= 0.0:
        leaps, later = pace / reactor.leap_cost, next_output(reactor.run) - reactor.window.end
        if leaps * (left - length) > max(_WORTH_IN_WINDOW, _WORTH_BEFORE_OUTPUT - leaps * later):
            memory.step[site] = first
    return length, steps
