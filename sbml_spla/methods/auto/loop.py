"""The loop of `auto`: survey, choose the quickest accurate way, and take a window or a stretch of exact steps.

Within windows, diffusion runs half a window behind the reactions and catches up at the outputs, which is Strang
splitting with the adjacent half steps merged.
"""

import math

from sbml_spla.codegen.jit import call, entry, inline, kernel
from sbml_spla.codegen.jit.arithmetic import ceil, sqrt
from sbml_spla.methods.auto.controller import (
    CLOSING,
    DIFFUSING,
    EXACT,
    PARTICLES,
    PLANNING,
    QUEUE,
    REACTING,
    WINDOWS,
    Controller,
)
from sbml_spla.methods.auto.crew import REACT, share_out
from sbml_spla.methods.auto.diffusion import catch_up, fall_behind
from sbml_spla.methods.auto.ways import choose_way, first_limit
from sbml_spla.methods.auto.window import (
    FAULT_SITE,
    FAULT_TIME,
    GROWTH,
    HALVINGS,
    STATUS,
    STEPS,
    drop_residuals,
    forget,
    pass_output,
)
from sbml_spla.methods.run import EDITED, NEW_RUN, PAUSED, REACHED, TRIGGERED, WANTS_PYTHON, fault, leap_end, triggered
from sbml_spla.methods.streams import open_stream
from sbml_spla.methods.trace import note_step, tracing

_MOST_WINDOWS_UNSURVEYED = 8


@kernel
def _survey(controller: Controller) -> None:
    """Surveys are spaced out while they agree."""
    findings, before = controller.findings, controller.findings.window
    call(controller.survey)
    steady = 0.8 * before <= findings.window <= 1.25 * before
    controller.interval = min(2 * controller.interval, _MOST_WINDOWS_UNSURVEYED) if steady else 1
    controller.unsurveyed = controller.interval
    way = choose_way(controller)
    if way != controller.way:
        controller.way, controller.limit, controller.restart = way, 0.0, 1
        drop_residuals(controller.memory)
    if controller.limit == 0.0:
        controller.limit = first_limit(controller)


@inline
def _window_end(controller: Controller) -> float:
    """Windows shorten towards an output, so that the last half step of diffusion leaves the fastest species right."""
    run, findings, end = controller.run, controller.findings, leap_end(controller.run)
    if not controller.survey.function:
        return end
    root = sqrt(controller.tolerance)
    length = min(findings.window, controller.limit, 2.5 * root / findings.growth)
    shortest = (3.0 if findings.even else 0.2) * length
    length = min(length, root * max(1.4 * (run.stop - run.time) + 1.0 / findings.fastest, shortest))
    windows = ceil((end - run.time) / length - 1e-6)
    return end if windows <= 1.0 else run.time + max((end - run.time) / windows, 1e-15 * run.time)


@inline
def _plan(controller: Controller) -> None:
    run, window = controller.run, controller.window
    if controller.unsurveyed <= 0 and controller.survey.function:
        _survey(controller)
    if controller.way != WINDOWS:
        controller.leg_start, controller.leg_steps, controller.stage = run.time, run.steps, EXACT
        return
    controller.unsurveyed -= 1
    window.start, window.end = run.time, _window_end(controller)
    window.resuming, window.backwards, controller.faces_turn = 0, 1 - window.backwards, 0
    if tracing(controller.trace, run):
        call(controller.classify)
    fall_behind(controller.diffusion, 0.5 * (window.end - window.start))
    controller.stage = DIFFUSING


@inline
def _outcome(controller: Controller, first: int, last: int) -> int:
    """The first fault among some reports, or else the first reason to return."""
    status, reports = REACHED, controller.window.reports
    for chunk in range(first, last):
        reported = int(reports[chunk, STATUS])
        if reported == WANTS_PYTHON or (reported == PAUSED and status == REACHED):
            status = reported
        elif reported != REACHED and reported != PAUSED:
            return fault(controller.run, reported, int(reports[chunk, FAULT_SITE]), reports[chunk, FAULT_TIME])
    return status


@kernel
def _react(controller: Controller) -> int:
    """The subvolumes and the faces take turns to go first."""
    window, tables, leader = controller.window, controller.run.tables, controller.leader
    chunks = len(window.reports) - 1
    while controller.faces_turn < 2:
        status = REACHED
        if controller.faces_turn == window.backwards:
            share_out(leader, REACT)
            status = _outcome(controller, 0, chunks)
        elif tables.sites > tables.subvolumes:
            leader.ticket.chunk = chunks
            call(leader.react)
            status = _outcome(controller, chunks, chunks + 1)
        if status != REACHED:
            window.resuming, controller.diffusion.wanted = 1, REACT
            return status
        window.resuming, controller.faces_turn = 0, controller.faces_turn + 1
    return REACHED


@kernel
def _account(controller: Controller) -> None:
    """Count the window's steps, and shorten the next windows if some count has grown by much in this one."""
    run, window, findings = controller.run, controller.window, controller.findings
    length, steps, growth, halvings = window.end - window.start, 1.0, 0.0, 0.0
    for chunk in range(len(window.reports)):
        report = window.reports[chunk]
        steps, growth, halvings = max(steps, report[STEPS]), max(growth, report[GROWTH]), halvings + report[HALVINGS]
    if tracing(controller.trace, run):
        note_step(controller.trace, window.start, length, int(halvings))
    allowed = min(3.0 * sqrt(controller.tolerance), 0.5)
    if growth > allowed and findings.window < math.inf:
        controller.limit, controller.unsurveyed = max(0.5 * length, 1e-3 * findings.window), 0
    elif growth < 0.5 * allowed:
        controller.limit = min(1.3 * controller.limit, 2.0 * findings.window)
    controller.diffusion.growth = max(findings.growth, min(growth, allowed) / length) * (findings.window < math.inf)
    run.time, run.steps = window.end, run.steps + int(steps)
    fall_behind(controller.diffusion, 0.5 * length)


@inline
def _step_exactly(controller: Controller) -> int:
    """Go on until the sampler has taken its leg's steps, after which the survey has cost little beside them."""
    run = controller.run
    sampler = controller.queue if controller.way == QUEUE else controller.particles
    if not sampler.function:
        return WANTS_PYTHON
    size = run.tables.sites * (run.tables.variables + run.tables.channels)
    longest = (2000 + size) * (20 if controller.way == PARTICLES else 2)
    run.last_step = controller.leg_steps + min(100 + size + controller.leg_steps, longest)
    run.fresh = EDITED * controller.restart
    status = call(sampler)
    controller.restart, run.fresh = run.fresh != 0, 0
    done = status == PAUSED and run.steps >= run.last_step
    if done or status != PAUSED:
        start, now = controller.leg_start, run.time
        run.time = start
        if now > start and tracing(controller.trace, run):
            call(controller.classify)
            note_step(controller.trace, start, (now - start) / max(run.steps - controller.leg_steps, 1), 0)
        run.time = controller.leg_start = now
    if done:
        controller.stage, controller.unsurveyed = PLANNING, 0
        controller.restart |= controller.way == PARTICLES  # to lower the caps again
        return REACHED
    return status


@kernel
def _take_note(controller: Controller) -> None:
    """Start a run, or go on after an event."""
    run = controller.run
    if run.fresh == NEW_RUN:
        for chunk in range(len(controller.streams)):
            open_stream(controller.streams[chunk], run.seed, run.index, 1 + chunk)
        forget(controller.memory)
        for k in range(len(controller.diffusion.owed)):
            controller.diffusion.owed[k] = 0.0
        controller.way, controller.window.backwards, controller.findings.window = WINDOWS, 0, 0.0
        controller.diffusion.growth = 0.0
    else:
        drop_residuals(controller.memory)
    controller.stage, controller.unsurveyed, controller.interval, controller.limit = PLANNING, 0, 1, 0.0
    controller.restart, run.fresh = 1, 0


@inline
def _after_diffusion(controller: Controller) -> int:
    run = controller.run
    if controller.stage == EXACT:
        return _step_exactly(controller)
    if controller.stage == DIFFUSING:
        controller.stage = REACTING
        return REACHED
    controller.stage = PLANNING
    if run.time >= run.stop:
        pass_output(controller.memory)
    return TRIGGERED if triggered(run, -1) else REACHED


@entry
def advance_auto(controller: Controller) -> int:
    """Go on to `run.stop`."""
    run, status = controller.run, REACHED
    if run.fresh:
        _take_note(controller)
    if controller.stage == CLOSING:
        run.time = controller.window.end
    while status == REACHED and (run.time < run.stop or controller.stage == CLOSING):
        if controller.stage == PLANNING:
            if run.stop - run.time <= 1e-15 * run.time + 1e-290:  # as between the two sides of a jump in time
                controller.window.start, controller.window.end = run.time, run.stop
                run.time, controller.stage, controller.restart = run.stop, CLOSING, 1
            elif run.paused:
                status = PAUSED
            else:
                _plan(controller)
        elif controller.stage == REACTING:
            status = _react(controller) if run.tables.channels or controller.ruled else REACHED
            if status == REACHED:
                _account(controller)
                controller.stage = CLOSING if run.watching or run.time >= run.stop else PLANNING
        else:
            status = catch_up(controller.diffusion)
            if status == REACHED:
                status = _after_diffusion(controller)
    if controller.stage == CLOSING:
        run.time = controller.window.start  # or the driver would take the output for reached
    return status
