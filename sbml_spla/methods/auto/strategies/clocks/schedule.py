"""When each clocked species next jumps. It is behind by up to one interval, and never ahead."""

import math

from sbml_spla.codegen.jit import Floats, Struct, inline, kernel
from sbml_spla.codegen.jit.arithmetic import binary_exponent, power_of_two
from sbml_spla.engine.state.run import next_output
from sbml_spla.methods.auto.strategies.clocks.plan import CLOCKED, Plan

# A clock is out of date when its species is touched so many times as often as planned, beyond a few firings of noise.
_SURGE, _NOISE = 3.0, 20.0
_MOST_IN_BULK = 64.0  # hops at a time, since a pause has to wait for them
_RESOLUTION = 1e-14  # of the time: a shorter interval would not move it on


class Schedule(Struct):
    """The arrays are per variable."""

    moved: Floats  # the time up to which it has diffused
    due: Floats
    planned_hops: Floats  # the mean number that the next jump stands for
    credit: Floats  # the firings that may yet touch it
    next: int  # the species that is due first
    time: float  # and when
    spent: float  # the cost of this leg's jumps

    # What `jump_species` is to do.
    variable: int
    hops: float


@inline
def most_credit(plan: Plan, variable: int) -> float:
    """What a species starts with."""
    return float(_NOISE + (_SURGE * plan.flux[variable] * plan.interval[variable] if plan.flux[variable] else 0.0))


@kernel
def wind(schedule: Schedule, plan: Plan, variable: int) -> None:
    """Note that a species has diffused up to now, and set its next jump.

    What a law reads also lags by half an interval while it spreads after a disturbance, however slowly it turns over.
    So its interval is within twice the tolerance of the time since then, as it is of the time to the next output.
    """
    run, hop = plan.run, plan.laws.hop_rate[variable]
    interval = min(plan.interval[variable], 2.0 * plan.tolerance * (next_output(run) - run.time))
    interval = max(interval, plan.closing[variable])
    earned = _SURGE * plan.flux[variable] * (run.time - schedule.moved[variable])
    schedule.credit[variable] = min(schedule.credit[variable] + earned, most_credit(plan, variable))
    if plan.laws.is_read[variable]:
        age = min(run.time - plan.disturbed + 1.0 / hop, run.time - plan.disturbed + plan.span)
        interval = min(interval, 2.0 * plan.tolerance * age)
    hops = max(interval, _RESOLUTION * abs(run.time)) * hop
    if plan.in_bulk[variable]:
        hops = min(hops, _MOST_IN_BULK)
    else:
        hops = power_of_two(binary_exponent(max(hops, 1e-300))) if hops < 1e300 else math.inf
    schedule.moved[variable], schedule.planned_hops[variable] = run.time, hops
    schedule.due[variable] = run.time + hops / hop


@kernel
def find_next(schedule: Schedule, plan: Plan) -> None:
    """Set `next` and `time`."""
    mobile, schedule.time = plan.run.tables.mobile, math.inf
    for k in range(len(mobile)):
        if plan.mode[mobile[k]] == CLOCKED and schedule.due[mobile[k]] < schedule.time:
            schedule.next, schedule.time = mobile[k], schedule.due[mobile[k]]
