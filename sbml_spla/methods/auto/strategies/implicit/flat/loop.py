"""One implicit step of the flat form after another.

They shrink towards each stop, as a site's do. The last stretch, in which the fastest species regain their own
distribution, is left to another strategy.
"""

import math

from sbml_spla.codegen.jit import Call, Ints, Struct, call, entry, inline, kernel
from sbml_spla.codegen.site import position_of
from sbml_spla.engine.driving.trace import EXACT, LANGEVIN, Trace, note_classes, note_step, tracing
from sbml_spla.engine.state.run import (
    LARGEST_COUNT,
    NEW_RUN,
    OVERFLOW,
    PAUSED,
    REACHED,
    TRIGGERED,
    WANTS_PYTHON,
    Run,
    fault,
    leap_end,
    next_output,
    triggered,
)
from sbml_spla.methods.auto.strategies.implicit import TOO_SHORT
from sbml_spla.methods.auto.strategies.implicit.flat.price import (
    Account,
    allowed_loss,
    book_step,
    end_trial,
    is_closing,
    open_account,
)
from sbml_spla.methods.auto.strategies.implicit.flat.sensing import FlatSensing, ask_less, load_state, plan_step
from sbml_spla.methods.auto.strategies.implicit.state import Stiff
from sbml_spla.methods.auto.strategies.splitting.window import SiteMemory, drop_residuals, forget, pass_output
from sbml_spla.methods.auto.strategy import RECONSIDER, is_instant

_STEPS_UNSURVEYED = 8  # a survey costs a part of one step


class FlatSteps(Struct):
    """The argument of `advance_flat`."""

    run: Run
    trace: Trace
    account: Account
    memory: SiteMemory
    stiff: Stiff
    step: Call
    variable: Ints  # these three are those of the `Shape`
    subvolume: Ints
    site: Ints
    step_cost: float  # nanoseconds
    slow_cost: float  # of a slow channel's firing within a step
    edited: int  # events may have changed the counts while another strategy had them
    unsurveyed: int  # steps
    sensing: FlatSensing


@kernel
def _sense(flat: FlatSteps, stepped: bool) -> None:
    if flat.run.sensing:
        call(flat.run.sense)
    plan_step(flat.sensing, stepped)


@inline
def _take_over(flat: FlatSteps) -> None:
    """Go on from the counts, and from the whole moves that they have yet to take in."""
    memory = flat.memory
    if flat.run.fresh == NEW_RUN:
        forget(memory)
        open_account(flat.account, flat.run)
    elif flat.edited:
        drop_residuals(memory)
    for move in range(len(memory.residual)):
        memory.residual[move, 0] = math.floor(memory.residual[move, 0] - memory.fraction[move, 0] + 0.5)
        memory.fraction[move, 0] = 0.0
    pass_output(memory)
    _sense(flat, False)
    flat.account.spent = flat.account.covered = 0.0
    flat.account.step, flat.unsurveyed, flat.run.fresh = flat.step_cost, 0, 0


@kernel
def _note(flat: FlatSteps, length: float) -> None:
    integrator = flat.stiff.integrator
    for channel in range(len(flat.site)):
        if flat.site[channel] < flat.run.tables.subvolumes and integrator.rates[channel] != 0.0:
            note_classes(flat.trace, flat.site[channel], LANGEVIN if integrator.fast[channel] else EXACT, 1.0)
    note_step(flat.trace, flat.run.time, length, 0)


@kernel
def _step(flat: FlatSteps) -> int:
    run, request, account = flat.run, flat.stiff.request, flat.account
    request.start, request.stop, request.elapsed = run.time, next_output(run), next_output(run) - run.start
    request.end = min(leap_end(run), run.time + max(flat.sensing.longest, 1e-12 * run.time))
    request.left[0], flat.stiff.least_horizon = request.end - run.time, flat.sensing.shortest
    load_state(flat.sensing)
    status = call(flat.step)
    if status == TOO_SHORT:
        book_step(account, flat.step_cost, 0.0)
        ask_less(flat.sensing)
    if status != REACHED:
        return status
    for unknown in range(len(flat.stiff.integrator.y)):
        if flat.stiff.integrator.equations.counted[unknown] and request.values[unknown] > LARGEST_COUNT:
            return OVERFLOW
    for k in range(len(flat.variable)):
        if flat.variable[k] < run.tables.variables:
            run.x[flat.variable[k], flat.subvolume[k]] = request.values[position_of(k)]
    reached = max(request.end - request.left[0], run.time)
    if tracing(flat.trace, run):
        _note(flat, reached - run.time)
    book_step(account, flat.step_cost + request.firings * flat.slow_cost, reached - run.time)
    run.time, run.steps = reached, run.steps + 1 + request.firings
    _sense(flat, True)
    return REACHED


@inline
def _give_up(flat: FlatSteps) -> int:
    end_trial(flat.account, flat.run)
    flat.memory.step[0], flat.memory.cruise[0], flat.memory.ceiling[0] = 0.0, 0.0, math.inf
    return RECONSIDER


@entry
def advance_flat(flat: FlatSteps) -> int:
    """Go on to `run.stop`, or until it is time to compare with the other strategies."""
    run, account, first = flat.run, flat.account, flat.run.fresh == NEW_RUN
    if run.fresh:
        _take_over(flat)
    if first:
        return RECONSIDER  # at the true cost of a step
    while run.time < run.stop:
        if run.paused:
            return PAUSED
        if is_instant(run):
            return RECONSIDER
        status = _step(flat)
        if status == TOO_SHORT:
            continue
        if status == WANTS_PYTHON:
            return status
        if status != REACHED:  # a rival can say in which subvolume it fails, if it does
            alone = account.rival == math.inf or account.wait > 0.0
            return fault(run, status, 0, run.time) if alone else _give_up(flat)
        if triggered(run, -1):
            return TRIGGERED
        flat.unsurveyed += 1
        if run.time < run.stop and not flat.stiff.unsettled:
            if account.losses > allowed_loss(account):
                return _give_up(flat)
            if flat.unsurveyed >= _STEPS_UNSURVEYED or is_closing(account, run):
                flat.unsurveyed = 0
                return RECONSIDER
    pass_output(flat.memory)
    return REACHED
