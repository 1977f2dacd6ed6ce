"""The loop: attempts come at the sum of their bounds, and between them molecules hop and species jump."""

import math

from sbml_spla.codegen.jit import call, entry, inline, kernel, seldom
from sbml_spla.codegen.program import worth_assembling
from sbml_spla.engine.random.samplers import next_wait
from sbml_spla.engine.state.run import (
    BAD_PROPENSITY,
    PAUSED,
    REACHED,
    TRIGGERED,
    WANTS_PYTHON,
    fault,
    next_output,
    triggered,
)
from sbml_spla.methods.auto.selection import costs
from sbml_spla.methods.auto.strategies.clocks.attempts import NO_CHANCE, attempt
from sbml_spla.methods.auto.strategies.clocks.hops import hop_until
from sbml_spla.methods.auto.strategies.clocks.plan import CLOCKED, measure
from sbml_spla.methods.auto.strategies.clocks.schedule import find_next, most_credit, wind
from sbml_spla.methods.auto.strategies.clocks.sensing import MOST_PATIENCE, count_as_steps
from sbml_spla.methods.auto.strategies.clocks.state import (
    Clocks,
    lower_bounds,
    make_lists,
    passes_caps,
    raise_bounds,
    update_coefficients,
    write_back,
)
from sbml_spla.methods.auto.strategies.clocks.urn import total_rate

_DEPLETED = 0.5  # a clock is out of date when its species has fallen to this part of its total, less `_FEW`
_FEW = 10.0
_ATTEMPTS_AT_A_TIME = 32  # between two looks at the plan, the sensed values and a pause


@inline
def _start_leg(clocks: Clocks) -> int:
    run, plan, schedule = clocks.run, clocks.plan, clocks.schedule
    plan.age, plan.span, clocks.ending = run.time - plan.disturbed, max(run.stop - run.time, 1e-300), 0
    clocks.findings.front_growth = clocks.findings.growth
    call(clocks.replan)
    if plan.cost == math.inf:  # the price says so too, so no other strategy was on offer
        return fault(run, BAD_PROPENSITY, plan.bad_site, run.time)
    unbound = (plan.jumping and not clocks.jump.function) or (plan.bulky and not clocks.bulk.function)
    if unbound or not make_lists(clocks):
        return WANTS_PYTHON
    for variable in range(run.tables.variables):
        if plan.mode[variable] == CLOCKED:
            schedule.moved[variable], schedule.credit[variable] = run.time, most_credit(plan, variable)
            wind(schedule, plan, variable)
    find_next(schedule, plan)
    clocks.planned, clocks.hopped, clocks.waits.left, schedule.spent = 1, run.time, 0, 0.0
    return REACHED


@kernel
def _jump(clocks: Clocks, variable: int, hops: float) -> None:
    run, plan, schedule = clocks.run, clocks.plan, clocks.schedule
    schedule.variable, schedule.hops = variable, hops
    if plan.in_bulk[variable]:
        call(clocks.bulk)
    else:
        call(clocks.jump)
    total, density, others = measure(plan, variable)
    if passes_caps(plan, variable, density, others):
        raise_bounds(clocks, variable, density, others)
    for subvolume in range(run.tables.subvolumes if clocks.laws.is_input[variable] else 0):
        update_coefficients(clocks, subvolume)
    if clocks.laws.is_sensed[variable]:
        count_as_steps(clocks.bounds_age, total)
    clocks.ending |= total < _DEPLETED * plan.total[variable] - _FEW
    run.steps += 1
    wind(schedule, plan, variable)


@kernel
def _catch_up(clocks: Clocks) -> None:
    """Let everything diffuse up to now."""
    run, schedule = clocks.run, clocks.schedule
    while not hop_until(clocks, run.time):
        pass
    for variable in range(run.tables.variables):
        if clocks.plan.mode[variable] == CLOCKED and schedule.moved[variable] < run.time:
            _jump(clocks, variable, (run.time - schedule.moved[variable]) * clocks.laws.hop_rate[variable])
    find_next(schedule, clocks.plan)
    write_back(clocks)


@seldom
def _follow_sensing(clocks: Clocks) -> None:
    raised = False
    for subvolume in range(clocks.run.tables.subvolumes):
        raised |= update_coefficients(clocks, subvolume)
    clocks.bounds_age.patience = 1 if raised else min(2 * clocks.bounds_age.patience, MOST_PATIENCE)


@seldom
def _reach(clocks: Clocks, limit: float) -> None:
    run, schedule = clocks.run, clocks.schedule
    run.time = limit
    if limit == schedule.time:
        _jump(clocks, schedule.next, schedule.planned_hops[schedule.next])
        find_next(schedule, clocks.plan)
        clocks.ending |= schedule.spent > (run.last_step - run.steps) * costs.ATTEMPT


@inline
def _is_unsettled(clocks: Clocks, rate: float) -> bool:
    """Whether hops or an attempt may have changed what the loop around it goes by."""
    run = clocks.run
    heeded = run.watching | clocks.ending | clocks.bounds_age.forced
    return bool(heeded != 0 or total_rate(clocks.attempts) != rate)


@inline
def _go_on(clocks: Clocks) -> int:
    """Take some attempts, one jump, or a stretch of hops alone."""
    run, schedule, rate = clocks.run, clocks.schedule, total_rate(clocks.attempts)
    mean_wait, limit = 1.0 / rate, min(run.stop, schedule.time, run.time + clocks.stride)
    nearest = min(run.time - clocks.plan.disturbed, next_output(run) - run.time)
    lag, subvolume = max(min(clocks.lag, 2.0 * clocks.plan.tolerance * nearest), clocks.least_lag), NO_CHANCE
    for _ in range(_ATTEMPTS_AT_A_TIME):
        time, overdue = run.time + next_wait(clocks.waits, run.stream) * mean_wait, clocks.hopped + lag
        hops = min(time, limit) > overdue
        if hops and not hop_until(clocks, min(time, limit)):
            # The wait is drawn again, from as far as it is known to last. Else only long waits would be thrown away.
            run.time = max(run.time, overdue)
            break
        if time >= limit:
            _reach(clocks, limit)
            break
        run.time, run.steps = time, run.steps + 1
        subvolume = attempt(clocks)
        if (hops | (subvolume != NO_CHANCE)) and _is_unsettled(clocks, rate):
            break
    if clocks.until_lowering <= 0:
        lower_bounds(clocks)
    return TRIGGERED if subvolume >= 0 and triggered(run, subvolume) else REACHED


@entry
def advance_clocks(clocks: Clocks) -> int:
    """Go on to `run.stop`, or to `run.last_step`, which is brought forward when the plan is out of date."""
    run, status = clocks.run, REACHED
    if run.fresh:
        if run.sensing:
            clocks.bounds_age.forced = clocks.bounds_age.patience = 1
            call(clocks.renew_for_bounds)
        clocks.plan.disturbed, clocks.planned, run.fresh = run.time, 0, 0
    if not clocks.planned:
        status = _start_leg(clocks)
        if status != REACHED:
            return status
    while status == REACHED and run.time < run.stop:
        if clocks.ending or run.steps >= run.last_step:
            status, clocks.planned = PAUSED, 0
        elif run.paused:
            return PAUSED
        elif worth_assembling(clocks.plan.evaluator):
            return WANTS_PYTHON
        else:
            age = clocks.bounds_age
            if run.sensing and (age.forced or run.steps >= age.look) and call(clocks.renew_for_bounds):
                _follow_sensing(clocks)
            status = _go_on(clocks)
    _catch_up(clocks)
    if status == PAUSED:
        run.last_step = run.steps
    return status
