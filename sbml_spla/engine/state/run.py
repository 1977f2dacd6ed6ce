"""The state of a run, which every stochastic method advances.

A method is an entry point that takes its own struct, which holds the `Run`. It moves `run.x` and `run.time` on to
`run.stop` and returns REACHED, or returns another status early. It may be called again after any of them but a fault,
and where it returns must make no difference to the numbers.
"""

import math

from sbml_spla.codegen.jit import Call, Floats, Floats2, ForPython, Struct, Words, call, inline, kernel
from sbml_spla.codegen.jit.arithmetic import smaller
from sbml_spla.codegen.jit.lanes import blocks
from sbml_spla.codegen.program import Evaluator, evaluate
from sbml_spla.codegen.site import TIME_POSITION, field_position, position_of
from sbml_spla.engine.state.tables import Tables, home_of

# Statuses
REACHED = 0
PAUSED = 1
TRIGGERED = 2  # `watch` saw a trigger change, at run.time
BAD_PROPENSITY = 3  # at run.fault_site and run.fault_time; run.x holds the counts
OVERFLOW = 4  # a count has passed 2**53
STALLED = 5  # the step has shrunk to nothing
WANTS_PYTHON = 6  # the method's own `attend` has something to do, such as growing a buffer

# Values of run.fresh, which the method resets to 0 once it has taken note
EDITED = 1  # something else has changed run.x, or what the propensities are
NEW_RUN = 2

LARGEST_COUNT = 2.0**53


class Run(Struct):
    """One realisation."""

    tables: Tables
    x: Floats2  # (variables, subvolumes padded to whole blocks)
    start: float  # the time at which it begins
    time: float
    stop: float
    unseen: float  # for how long after that stop nothing will look at the fastest species
    steps: int
    seed: int
    index: int
    stream: Words  # number 0 of the run; a method may open others
    fresh: int
    paused: int  # set by another thread
    last_step: int  # an exact sampler returns PAUSED once `steps` is this, so that `auto` can look again; or -1
    fault_site: int
    fault_time: float

    # With events, `watching` is 1 and the two calls are set.
    watching: int
    totals: Floats  # per variable; exact methods keep the species' up to date while watching
    touched: int  # the only site whose counts have changed since the last `watch`, or -1 for any
    watch: Call  # returns whether some trigger differs from when it was last handled
    limit: Call  # sets `horizon` and `steady_until`
    horizon: float  # a time up to which a leap is unlikely to pass a trigger, at the present rates
    steady_until: float  # and one up to which those rates can be relied on
    agenda: ForPython = None  # the `Agenda` that carries the events out

    # Where lumped laws read the concentration around a site, `sensing` is 1 and the rest is set.
    sensing: int
    sense: Call  # brings the sensed values in `x` up to date, and sets `sensed_for`
    sensed_for: float  # how long they may stand
    sensor: Struct  # its argument, so that a snapshot finds it


@inline
def triggered(run: Run, site: int) -> bool:
    """Whether a trigger has changed, after a firing at `site` or, for -1, after a leap. `run.time` must be current."""
    if not run.watching:
        return False
    run.touched = site
    return call(run.watch) != 0


@inline
def next_output(run: Run) -> float:
    """The time towards which steps must shorten."""
    return run.stop + run.unseen


@inline
def leap_end(run: Run) -> float:
    """The latest time at which a leap that starts now may end."""
    if not run.watching:
        return run.stop
    call(run.limit)
    return min(min(run.stop, run.horizon), run.steady_until)


@kernel
def load_site(run: Run, site: int, time: float, values: Floats) -> None:
    """Fill in (time, variables, fields)."""
    tables = run.tables
    values[TIME_POSITION] = time
    for variable in range(tables.variables):
        values[position_of(variable)] = run.x[variable, home_of(tables, site, variable)]
    for field in range(len(tables.fields)):
        values[field_position(tables.variables, field)] = tables.fields[field, site]


@kernel
def load_block(run: Run, block: int, time: float, values: Floats) -> None:
    """Fill in (time, variables, fields) for a block of subvolumes."""
    tables, site = run.tables, blocks(values)
    site[TIME_POSITION] = time
    for variable in range(tables.variables):
        site[position_of(variable)] = blocks(run.x)[variable, block]
    for field in range(len(tables.fields)):
        site[field_position(tables.variables, field)] = blocks(tables.fields)[field, block]


@kernel
def store_site(run: Run, site: int, values: Floats) -> None:
    """Write a site's variables back."""
    for variable in range(run.tables.variables):
        run.x[variable, home_of(run.tables, site, variable)] = values[position_of(variable)]


@inline
def propensities_at(run: Run, evaluator: Evaluator, site: int, values: Floats) -> Floats:
    """Load a site into `values`, at the run's time, and evaluate a program there."""
    load_site(run, site, run.time, values)
    return evaluate(evaluator, values)


@inline
def total_propensity(propensities: Floats, channels: int) -> float:
    """The sum, or NaN if a propensity is negative, infinite or NaN."""
    even, odd, least = 0.0, 0.0, 0.0
    for pair in range(channels >> 1):
        first, second = propensities[2 * pair], propensities[2 * pair + 1]
        even, odd, least = even + first, odd + second, smaller(smaller(first, second), least)
    if channels & 1:
        even, least = even + propensities[channels - 1], smaller(propensities[channels - 1], least)
    total = even + odd
    return total if least >= 0.0 and total < math.inf else math.nan


@inline
def choose_channel(propensities: Floats, channels: int, target: float) -> int:
    """The channel in which the running sum passes `target`: never one whose propensity is 0, despite rounding."""
    for channel in range(channels):
        target -= propensities[channel]
        if target < 0.0:
            return channel
    channel = channels - 1
    while channel > 0 and propensities[channel] <= 0.0:
        channel -= 1
    return channel


@inline
def fault(run: Run, status: int, site: int, time: float) -> int:
    """Note where a run failed, and return the status."""
    run.fault_site, run.fault_time = site, time
    return status
