"""A window's reactions, site by site: in lanes as far as sixteen sites keep in step, and then one at a time."""

import math

import numpy as np

from sbml_spla.codegen.jit import Call, Floats, Ints, Struct, Words, Words2, aligned_zeros, call, entry, inline, kernel
from sbml_spla.codegen.jit.arithmetic import larger, select, smaller, sqrt
from sbml_spla.codegen.jit.lanes import (
    WIDTH,
    Truth,
    any_lane,
    blocks,
    first_lane,
    lane_max,
    lane_sum,
    negate,
    zero_like,
)
from sbml_spla.codegen.program import evaluate, worth_assembling
from sbml_spla.kinetics.network import Kind
from sbml_spla.methods.auto.costs import costs_of
from sbml_spla.methods.auto.crew import BLOCKS_PER_CHUNK, Ticket
from sbml_spla.methods.auto.laws import needs_implicit
from sbml_spla.methods.auto.leap import FEW_FIRINGS, Leaper, new_leaper, no_leap, plan_leap, sum_checked, take_step
from sbml_spla.methods.auto.window import (
    FAULT_SITE,
    FAULT_TIME,
    GROWTH,
    HALVINGS,
    OWED,
    STATUS,
    STEPS,
    Errand,
    SiteMemory,
    Window,
)
from sbml_spla.methods.dependents import Dependents, new_dependents, update_after, weigh
from sbml_spla.methods.firing import fire
from sbml_spla.methods.run import (
    BAD_PROPENSITY,
    LARGEST_COUNT,
    OVERFLOW,
    PAUSED,
    REACHED,
    WANTS_PYTHON,
    Run,
    choose_channel,
    load_site,
    store_site,
    total_propensity,
)
from sbml_spla.methods.samplers import exponential
from sbml_spla.methods.streams import uniform
from sbml_spla.methods.tables import site_length
from sbml_spla.methods.weights import choose_weight, total_weight
from sbml_spla.system.system import System

_FEWEST_LANES = 3  # with fewer sites still going, a step in lanes costs more than their steps apart
_MOST_STEPS_IN_LANES = 200
_WORTH_IMPLICIT = 50.0  # leaps' worth of work, left in a window, for which the implicit step is tried


class Reactor(Struct):
    """The argument of `react_chunk`."""

    stateful = False
    run: Run
    ticket: Ticket
    window: Window
    memory: SiteMemory
    streams: Words2
    counted: Ints  # the variables that are counts
    in_lanes: int
    block: Leaper
    single: Leaper
    leap_cost: float  # in single firings
    dependents: Dependents
    weights: Floats
    sums: Floats
    burst: int  # single firings between two looks at whether leaping would pay
    most_firings_in_lanes: float  # of a site in a window; with more, it is quicker alone
    errand: Errand
    block_errand: Errand


def new_reactor(system: System, tolerance: float, **shared: Struct | Words2) -> Reactor:
    """Return one thread's reactor, given its run, ticket, window, memory and streams."""
    network, dependents, costs = system.network, new_dependents(system), costs_of(system.network)
    always = needs_implicit(network)
    in_lanes = not always and system.subvolumes >= _FEWEST_LANES
    single, asked = new_leaper(system, tolerance, lanes=False), {"always": always, "streams": shared["streams"]}
    single.site = np.zeros(max(len(single.site), dependents.values))
    wasted = costs.lanes - WIDTH * costs.firing  # by a step in lanes that fires one event in each
    return Reactor(
        **shared,
        counted=np.flatnonzero([variable.kind is Kind.COUNT for variable in network.variables]),
        in_lanes=in_lanes,
        block=new_leaper(system, tolerance, lanes=True) if in_lanes else Leaper(),
        single=single,
        leap_cost=costs.leap / costs.firing,
        dependents=dependents,
        weights=aligned_zeros(dependents.weights),
        sums=aligned_zeros(dependents.sums),
        burst=max(64, int(4 * costs.leap / costs.firing)),
        most_firings_in_lanes=2 * WIDTH * costs.evaluation / wasted if wasted > 0 else np.inf,
        errand=Errand(**asked, values=single.site, left=np.zeros(1), step=Call()),
        block_errand=Errand(
            **asked, values=aligned_zeros(site_length(system) * WIDTH), left=aligned_zeros(WIDTH), step=Call()
        ),
    )


@kernel
def load_block(run: Run, block: int, time: float, values: Floats) -> None:
    """Fill in (time, variables, fields) for a block of subvolumes."""
    tables, site = run.tables, blocks(values)
    site[0] = time
    for variable in range(tables.variables):
        site[1 + variable] = blocks(run.x)[variable, block]
    for field in range(len(tables.fields)):
        site[1 + tables.variables + field] = blocks(tables.fields)[field, block]


@kernel
def _step_in_lanes(reactor: Reactor, block: int, stream: Words) -> int:
    """Advance a block's explicit sites for as long as that pays, and return the steps."""
    run, leaper, site = reactor.run, reactor.block, blocks(reactor.block.site)
    whole = blocks(reactor.window.left)[block]
    left = select(blocks(reactor.memory.step)[block] > 0.0, 0.0, whole)
    aside, owed, steps = whole - left, zero_like(left), 0
    load_block(run, block, reactor.window.start, leaper.site)
    while steps < _MOST_STEPS_IN_LANES and lane_sum(select(left > 0.0, 1.0, 0.0)) >= _FEWEST_LANES:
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
            no_leap(leaper, left)
        length, owed = take_step(leaper, outputs, smaller(longest, left) if leaps else left, owed, leaps, stream)
        left, steps = left - length, steps + 1
    for variable in range(run.tables.variables):
        blocks(run.x)[variable, block] = site[1 + variable]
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
            fire(
                tables, choose_channel(outputs, tables.channels, uniform(stream) * total), 1.0, outputs, values, stream
            )
            total = total_propensity(evaluate(evaluator, values), tables.channels)
    return time, reactor.burst


@inline
def _step_explicitly(reactor: Reactor, site: int, left: float, report: Floats, stream: Words) -> tuple[float, int]:
    """Leap once or fire a burst. Return the time covered, NaN at a bad propensity, and the steps."""
    leaper, memory = reactor.single, reactor.memory
    outputs = evaluate(leaper.propensities, leaper.site)
    total = total_propensity(outputs, leaper.tables.channels)
    if not total >= 0.0:
        return math.nan, 0
    longest, leaping = plan_leap(leaper, outputs, left) if total * left > reactor.leap_cost else (left, 0.0)
    pace = reactor.leap_cost * (1.0 / longest + total - leaping)
    if leaping > pace:
        length, report[OWED] = take_step(leaper, outputs, longest, report[OWED], True, stream)
        steps, work, first = 1, reactor.leap_cost, 2.0 * longest if total == leaping else 32.0 / pace
    else:
        length, steps = _burst(reactor, site, total, left, stream)
        report[OWED], pace, work, first = 0.0, total, float(steps), 32.0 / total
    memory.patience[site] -= work
    worth = _WORTH_IMPLICIT * reactor.leap_cost
    if memory.patience[site] < 0.0 and memory.step[site] <= 0.0 and pace * (left - length) > worth:
        memory.step[site] = first
    return length, steps


@inline
def _step_implicitly(reactor: Reactor, errand: Errand, index: int) -> int:
    if not errand.step.function:
        errand.wanted = 1
        return WANTS_PYTHON
    errand.index, errand.stream = index, reactor.ticket.chunk
    errand.start, errand.end, errand.stop = reactor.window.start, reactor.window.end, reactor.run.stop
    return call(errand.step)


@kernel
def _finish_site(reactor: Reactor, site: int, slot: int, report: Floats, stream: Words) -> tuple[int, int]:
    """Take a site to the end of the window, or until it needs its block's lanes. Return the status and the steps."""
    run, window, values, errand = reactor.run, reactor.window, reactor.single.site, reactor.errand
    left, status, steps = window.left[slot], REACHED, 0
    load_site(run, site, window.start, values)
    while left > 0.0 and status == REACHED:
        length, implicit = 0.0, errand.always or reactor.memory.step[site] > 0.0
        if run.paused:
            status = PAUSED
        elif worth_assembling(reactor.single.propensities):
            status = WANTS_PYTHON
        elif implicit and _FEWEST_LANES <= run.tables.subvolumes > site:
            break
        elif implicit:
            errand.left[0] = left
            status, report[OWED] = _step_implicitly(reactor, errand, site), 0.0
            if status == REACHED:
                left, steps = errand.left[0], steps + 1 + errand.firings
        else:
            length, taken = _step_explicitly(reactor, site, left, report, stream)
            steps += taken
            if math.isnan(length):
                status, length = BAD_PROPENSITY, 0.0
        left -= length
        for k in range(len(reactor.counted)):
            if values[1 + reactor.counted[k]] > LARGEST_COUNT:
                status = OVERFLOW
    store_site(run, site, values)
    window.left[slot], report[FAULT_SITE], report[FAULT_TIME] = left, site, window.end - left
    if status == REACHED:
        report[OWED] = 0.0
    return status, steps


@inline
def _finish(reactor: Reactor, site: int, slot: int, report: Floats, stream: Words) -> None:
    if report[STATUS] == REACHED and reactor.window.left[slot] > 0.0:
        report[STATUS], steps = _finish_site(reactor, site, slot, report, stream)
        report[STEPS] += steps


@inline
def _implicit_lanes(reactor: Reactor, block: int) -> Truth:
    return (blocks(reactor.memory.step)[block] > 0.0) | (reactor.errand.always != 0)


@kernel
def _step_block_implicitly(reactor: Reactor, block: int, report: Floats) -> None:
    run, errand, left = reactor.run, reactor.block_errand, blocks(reactor.window.left)
    implicit, values = _implicit_lanes(reactor, block), blocks(errand.values)
    load_block(run, block, reactor.window.start, errand.values)
    blocks(errand.left)[0] = select(implicit, left[block], 0.0)
    report[STATUS] = PAUSED if run.paused else _step_implicitly(reactor, errand, block)
    if report[STATUS] != REACHED:
        site = block * WIDTH + errand.lane
        report[FAULT_SITE], report[FAULT_TIME] = site, reactor.window.end - reactor.window.left[site]
        return
    for variable in range(run.tables.variables):
        blocks(run.x)[variable, block] = values[1 + variable]
    left[block] = select(implicit, blocks(errand.left)[0], left[block])
    report[STEPS] += 1 + errand.firings
    _check_overflow(reactor, block, report)


@inline
def _finish_block(reactor: Reactor, block: int, report: Floats, stream: Words) -> None:
    """Each round takes the explicit sites as far as they go, and the others one step. So it can resume anywhere."""
    left, shared = blocks(reactor.window.left), reactor.run.tables.subvolumes >= _FEWEST_LANES
    while report[STATUS] == REACHED and any_lane(left[block] > 0.0):
        alone = (left[block] > 0.0) & negate(_implicit_lanes(reactor, block) & shared)
        if any_lane(alone):
            site = block * WIDTH + first_lane(alone)
            _finish(reactor, site, site, report, stream)
        else:
            _step_block_implicitly(reactor, block, report)


@kernel
def _check_overflow(reactor: Reactor, block: int, report: Floats) -> None:
    for k in range(len(reactor.counted)):
        over = blocks(reactor.run.x)[reactor.counted[k], block] > LARGEST_COUNT
        if any_lane(over):
            site = block * WIDTH + first_lane(over)
            report[STATUS], report[FAULT_SITE] = OVERFLOW, site
            report[FAULT_TIME] = reactor.window.end - reactor.window.left[site]


@inline
def _check_block(reactor: Reactor, block: int, report: Floats) -> None:
    """Note by what part of itself, beyond its noise, any mobile count has grown; and look for overflow."""
    x, before, mobile = blocks(reactor.run.x), blocks(reactor.window.before), reactor.run.tables.mobile
    growth = zero_like(x[0, block])
    for k in range(len(mobile)):
        now = x[mobile[k], block]
        rise = now - before[k, block] - 4.0
        if any_lane((rise > 0.0) & (rise * rise > 9.0 * now)):
            growth = larger((rise - 3.0 * sqrt(now)) / now, growth)
    report[GROWTH] = max(report[GROWTH], lane_max(growth))
    _check_overflow(reactor, block, report)


@inline
def _open_block(reactor: Reactor, block: int, report: Floats, stream: Words) -> None:
    run, window = reactor.run, reactor.window
    blocks(window.left)[block] = window.end - window.start
    for site in range(run.tables.subvolumes, (block + 1) * WIDTH):
        window.left[site] = 0.0
    for k in range(len(run.tables.mobile)):
        blocks(window.before)[k, block] = blocks(run.x)[run.tables.mobile[k], block]
    if reactor.in_lanes:
        report[STEPS] += _step_in_lanes(reactor, block, stream)


@inline
def _react_faces(reactor: Reactor, report: Floats, stream: Words) -> None:
    """Faces share subvolumes, so they go one after another, in an order that is reversed every window."""
    tables, window = reactor.run.tables, reactor.window
    faces = tables.sites - tables.subvolumes
    first = len(window.left) - faces
    if not window.resuming:
        for face in range(faces):
            window.left[first + face] = window.end - window.start
    for k in range(faces):
        face = faces - 1 - k if window.backwards else k
        _finish(reactor, tables.subvolumes + face, first + face, report, stream)


@entry
def react_chunk(reactor: Reactor) -> int:
    """Do a chunk's part of the window or, for the chunk after the last, the faces'. The outcome is in its report."""
    window, chunk = reactor.window, reactor.ticket.chunk
    report, stream = window.reports[chunk], reactor.streams[chunk]
    report[STATUS] = REACHED
    reactor.block.halvings = reactor.single.halvings = 0
    first, last = chunk * BLOCKS_PER_CHUNK, min((chunk + 1) * BLOCKS_PER_CHUNK, len(blocks(reactor.run.x[0])))
    if not window.resuming:
        report[STEPS] = report[GROWTH] = report[HALVINGS] = report[OWED] = 0.0
        for block in range(first, last):
            _open_block(reactor, block, report, stream)
    if chunk == len(window.reports) - 1:
        _react_faces(reactor, report, stream)
    for block in range(first, last):
        _finish_block(reactor, block, report, stream)
        if report[STATUS] == REACHED:
            _check_block(reactor, block, report)
    report[HALVINGS] += reactor.block.halvings + reactor.single.halvings
    return 0
