"""A window's reactions: each block of subvolumes, and each face, is taken to its end by explicit or implicit steps."""

import math

from sbml_spla.codegen.jit import Floats, Words, call, entry, inline, kernel
from sbml_spla.codegen.jit.arithmetic import larger, select, sqrt
from sbml_spla.codegen.jit.lanes import WIDTH, Truth, any_lane, blocks, first_lane, lane_max, negate, zero_like
from sbml_spla.codegen.program import worth_assembling
from sbml_spla.codegen.site import position_of
from sbml_spla.engine.driving.threads import BLOCKS_PER_CHUNK
from sbml_spla.engine.state.run import (
    BAD_PROPENSITY,
    LARGEST_COUNT,
    OVERFLOW,
    PAUSED,
    REACHED,
    WANTS_PYTHON,
    load_block,
    load_site,
    next_output,
    store_site,
)
from sbml_spla.methods.auto.strategies.reactions.explicit import step_explicitly, step_in_lanes
from sbml_spla.methods.auto.strategies.reactions.reactor import FEWEST_LANES, Reactor
from sbml_spla.methods.auto.strategies.splitting.window import (
    FAULT_SITE,
    FAULT_TIME,
    GROWTH,
    HALVINGS,
    OWED,
    STATUS,
    STEPS,
    StepRequest,
)


@inline
def _step_implicitly(reactor: Reactor, request: StepRequest, index: int) -> int:
    if not request.step.function:
        request.wanted = 1
        return WANTS_PYTHON
    request.index, request.stream = index, reactor.item.chunk
    request.start, request.end, request.stop = reactor.window.start, reactor.window.end, next_output(reactor.run)
    request.elapsed = request.stop - reactor.run.start
    return call(request.step)


@kernel
def _finish_site(reactor: Reactor, site: int, slot: int, report: Floats, stream: Words) -> tuple[int, int]:
    """Take a site to the end of the window, or until it needs its block's lanes. Return the status and the steps."""
    run, window, values, request = reactor.run, reactor.window, reactor.single.site, reactor.request
    left, status, steps = window.left[slot], REACHED, 0
    load_site(run, site, window.start, values)
    while left > 0.0 and status == REACHED:
        length, implicit = 0.0, request.always or reactor.memory.step[site] > 0.0
        if run.paused:
            status = PAUSED
        elif worth_assembling(reactor.single.propensities):
            status = WANTS_PYTHON
        elif implicit and FEWEST_LANES <= run.tables.subvolumes > site:
            break
        elif implicit:
            request.left[0] = left
            status, report[OWED] = _step_implicitly(reactor, request, site), 0.0
            if status == REACHED:
                left, steps = request.left[0], steps + 1 + request.firings
        else:
            length, taken = step_explicitly(reactor, site, left, report, stream)
            steps += taken
            if math.isnan(length):
                status, length = BAD_PROPENSITY, 0.0
        left -= length
        for k in range(len(reactor.counted)):
            if values[position_of(reactor.counted[k])] > LARGEST_COUNT:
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
    return (blocks(reactor.memory.step)[block] > 0.0) | (reactor.request.always != 0)


@kernel
def _step_block_implicitly(reactor: Reactor, block: int, report: Floats) -> None:
    run, request, left = reactor.run, reactor.block_request, blocks(reactor.window.left)
    implicit, values = _implicit_lanes(reactor, block), blocks(request.values)
    load_block(run, block, reactor.window.start, request.values)
    blocks(request.left)[0] = select(implicit, left[block], 0.0)
    report[STATUS] = PAUSED if run.paused else _step_implicitly(reactor, request, block)
    if report[STATUS] != REACHED:
        site = block * WIDTH + request.lane
        report[FAULT_SITE], report[FAULT_TIME] = site, reactor.window.end - reactor.window.left[site]
        return
    for variable in range(run.tables.variables):
        blocks(run.x)[variable, block] = values[position_of(variable)]
    left[block] = select(implicit, blocks(request.left)[0], left[block])
    report[STEPS] += 1 + request.firings
    _check_overflow(reactor, block, report)


@inline
def _finish_block(reactor: Reactor, block: int, report: Floats, stream: Words) -> None:
    """Each round takes the explicit sites as far as they go, and the others one step. So it can resume anywhere."""
    left, shared = blocks(reactor.window.left), reactor.run.tables.subvolumes >= FEWEST_LANES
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
        report[STEPS] += step_in_lanes(reactor, block, stream)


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
    window, chunk = reactor.window, reactor.item.chunk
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
