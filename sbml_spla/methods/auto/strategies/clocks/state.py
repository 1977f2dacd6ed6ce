"""The lists of molecules, and the urns from which hops and attempts are drawn."""

import math

from sbml_spla.codegen.jit import Call, Floats, Ints, Nodes, Struct, call, inline, kernel, seldom
from sbml_spla.codegen.jit.arithmetic import sqrt
from sbml_spla.codegen.jit.lanes import blocks
from sbml_spla.engine.random.samplers import Waits
from sbml_spla.engine.random.streams import uniform, uniform_lanes
from sbml_spla.engine.state.run import Run
from sbml_spla.engine.transport.alias import AliasTable
from sbml_spla.engine.transport.stencils import Bytes, Bytes2, Stencils
from sbml_spla.methods.auto.selection import costs
from sbml_spla.methods.auto.selection.findings import Findings
from sbml_spla.methods.auto.strategies.clocks.laws import EVEN, Laws
from sbml_spla.methods.auto.strategies.clocks.plan import (
    BUSY_STRIDE,
    LISTED,
    MARGIN,
    MOST_COMPACT,
    Plan,
    attempt_rate,
    coefficients_at,
    evaluate_coefficients,
    fit_caps,
    fit_strength,
    is_within_bound,
    raise_strengths,
    room_for,
)
from sbml_spla.methods.auto.strategies.clocks.schedule import Schedule
from sbml_spla.methods.auto.strategies.clocks.sensing import BoundsAge
from sbml_spla.methods.auto.strategies.clocks.urn import Urn, refill, supply, total_rate

_SPARE = 256  # places in a list, beside as many again as it has molecules and one for every four subvolumes
_HOPS_BETWEEN_PAUSES = 65536.0
_FEWEST_PLACES, _SUBVOLUMES_PER_PLACE = 4096, 8  # in a row of `Clocks.haunted`
_CROWDED = 255  # a place that has had so many ghosts stays at that for the leg
# Hops that are put off are split from the reactions as in a window. They are put off for this part of one at most,
# which errs by a quarter of what a window may, and so leaves room for the rates to change during a leg.
_WINDOW_PART = 0.5
_MOST_HOPS_PUT_OFF = 2.0  # by one molecule, in units of √tolerance
_SURGE = 3.0  # a plan is out of date when its leg costs so many times what was expected
# Bounds are lowered after so many attempts for each place in the urn and each subvolume, which then takes a few percent
# of the time. An attempt that only a raised bound has called for counts many times: those may cost about a lowering.
_ATTEMPTS_PER_ENTRY, _ATTEMPTS_PER_SUBVOLUME, RAISED_ATTEMPT = 4, 8, 100
_WORTH_LOWERING = 0.1  # the part of the attempts that a channel must take for its factors' caps to be lowered


class DrawnAttempts(Struct):
    """The next few attempts, drawn from the urn in lanes. Those that are left are thrown away when the urn changes."""

    channel: Nodes
    place: Floats  # as a part of the channel's list or lot
    threshold: Floats  # a random part of the channel's rate of attempts
    left: int
    raised: int  # how many only a raised bound has called for


class Clocks(Struct):
    """The argument of `advance_clocks`. The arrays are per variable, unless they say otherwise.

    A molecule that a reaction takes, other than the one attempted, is not looked for in its list. It stays there as a
    *ghost* until it is picked to hop, or a new one in that subvolume takes its place.
    """

    run: Run
    findings: Findings
    laws: Laws
    alias: AliasTable
    stencils: Stencils
    plan: Plan
    replan: Call
    schedule: Schedule
    bounds_age: BoundsAge
    renew_values: Call
    renew_for_bounds: Call  # returns whether the bounds are due for a look
    jump: Call  # its function is 0 until a species first jumps
    bulk: Call  # likewise

    position: Nodes  # every list is a stretch of it
    first: Ints  # and one more
    size: Ints  # ghosts included
    ghosts: Nodes  # laid out like `run.x`
    haunted: Bytes2  # the ghosts again, summed into rows that are short enough for the processor's cache
    compact: Bytes2  # the counts of the compact species, whose rows of `run.x` are out of date during a leg
    owed: Floats  # the part of a hop by which a busy species is behind
    busy: Ints  # the species that hop so often that each has a loop of its own
    busy_count: int
    drawn: Floats  # uniform numbers for hops
    unused: int  # of those
    left: Nodes  # beside `drawn`: the subvolumes between which a hop went
    reached: Nodes
    mover: Nodes  # and, unless it is busy, the species and the place in its list
    picked: Nodes
    direction: Floats
    fullest: int
    hops: Urn  # of the other listed species
    candidates: Floats  # the length of list that the species' entries among `hops` stand for
    attempts: Urn
    next_attempts: DrawnAttempts
    owner: Ints  # per channel
    waits: Waits
    normals: Floats  # drawn ahead in lanes too
    normals_left: int

    planned: int  # a leg is under way
    ending: int  # its plan is out of date
    most_work: float  # per time
    until_lowering: int  # attempts
    filled: int  # the entries among `attempts` when the bounds were last lowered
    hopped: float  # the time up to which the listed molecules have hopped
    least_lag: float  # how far they may always fall behind
    lag: float  # and how far between disturbances and outputs
    stride: float  # and the longest time that they hop for in one go
    busy_rate: float


def haunted_places(subvolumes: int) -> int:
    """Return the length of a row of `Clocks.haunted`, a power of 2."""
    return 1 << (max(min(subvolumes, _FEWEST_PLACES), subvolumes // _SUBVOLUMES_PER_PLACE) - 1).bit_length()


@inline
def _hop_rate(clocks: Clocks, variable: int) -> float:
    plan, in_urn = clocks.plan, clocks.plan.mode[variable] == LISTED and not clocks.plan.is_busy[variable]
    return float(plan.room[variable] * clocks.laws.hop_rate[variable] if in_urn else 0.0)


@inline
def work_rate(clocks: Clocks) -> float:
    """The cost per time of the hops and the attempts."""
    hops = costs.LISTED_HOP * total_rate(clocks.hops) + costs.GRID_HOP * clocks.busy_rate
    return hops + costs.ATTEMPT * total_rate(clocks.attempts)


@seldom
def refill_urns(clocks: Clocks) -> None:
    """Fit the rates to the lists as they are, which lowers those that were raised for molecules that are gone."""
    plan, laws, fastest = clocks.plan, clocks.laws, 0.0
    for variable in range(len(clocks.size)):
        plan.room[variable] = room_for(float(clocks.size[variable]))
        clocks.hops.rates[variable] = _hop_rate(clocks, variable)
        fastest = max(fastest, laws.hop_rate[variable] * (plan.mode[variable] == LISTED))
    for channel in range(len(clocks.owner)):
        rate, clocks.owner[channel] = attempt_rate(plan, channel)
        clocks.attempts.rates[channel] = rate if rate < math.inf else 0.0
        clocks.ending |= not rate < math.inf
    refill(clocks.hops)
    refill(clocks.attempts)
    clocks.next_attempts.left = 0
    for variable in range(len(clocks.size)):
        clocks.candidates[variable] = clocks.hops.rates[variable] / laws.hop_rate[variable]
    clocks.least_lag, clocks.filled = plan.tolerance / fastest, min(clocks.filled, clocks.attempts.length // 2)
    lag = min(_WINDOW_PART * clocks.findings.window, _MOST_HOPS_PUT_OFF * sqrt(plan.tolerance) / fastest)
    clocks.lag = 0.0 if plan.run.watching else lag
    clocks.busy_rate, clocks.stride = 0.0, _HOPS_BETWEEN_PAUSES / total_rate(clocks.hops)
    for k in range(clocks.busy_count):
        clocks.busy_rate += clocks.size[clocks.busy[k]] * laws.hop_rate[clocks.busy[k]]
        clocks.stride = min(clocks.stride, BUSY_STRIDE / laws.hop_rate[clocks.busy[k]])


@inline
def _start_afresh(clocks: Clocks) -> None:
    refill_urns(clocks)
    clocks.filled = clocks.attempts.length
    clocks.until_lowering = _ATTEMPTS_PER_ENTRY * len(clocks.attempts.entries)
    clocks.until_lowering += _ATTEMPTS_PER_SUBVOLUME * clocks.run.tables.subvolumes
    clocks.ending |= work_rate(clocks) > clocks.most_work


@seldom
def lower_bounds(clocks: Clocks) -> None:
    """Fit the dearest bounds to the state as it is: a passing crowd in a small subvolume may have raised them far."""
    factors, least = clocks.laws.factors, _WORTH_LOWERING * total_rate(clocks.attempts)
    for channel in range(len(clocks.owner)):
        if clocks.attempts.rates[channel] > least:
            for k in range(factors.start[channel], factors.start[channel + 1]):
                if not clocks.plan.is_compact[factors.items[k]]:
                    fit_caps(clocks.plan, factors.items[k])
            if clocks.laws.varying[channel] != EVEN:
                fit_strength(clocks.plan, clocks.laws.varying[channel])
    _start_afresh(clocks)


@kernel
def _bound_channel(clocks: Clocks, channel: int) -> None:
    rate, clocks.owner[channel] = attempt_rate(clocks.plan, channel)
    clocks.next_attempts.left *= rate <= clocks.attempts.rates[channel]
    if not supply(clocks.attempts, channel, rate):
        refill_urns(clocks)


@inline
def passes_caps(plan: Plan, variable: int, density: float, others: float) -> bool:
    """`others` is the density of all but one of the molecules."""
    return bool((density > plan.cap[variable]) | (others > plan.cap[len(plan.total) + variable]))


@seldom
def raise_bounds(clocks: Clocks, variable: int, density: float, others: float) -> None:
    """Make the bounds cover a species' list, and densities of it."""
    plan, laws = clocks.plan, clocks.laws
    if density > plan.cap[variable]:
        plan.cap[variable] = MARGIN * max(density, laws.least_cap[variable])
        clocks.ending |= plan.is_compact[variable] and plan.cap[variable] > MOST_COMPACT
    if others > plan.cap[len(plan.total) + variable]:
        plan.cap[len(plan.total) + variable] = MARGIN * others
    if clocks.size[variable] > plan.room[variable]:
        plan.room[variable] = room_for(float(clocks.size[variable]))
        if not supply(clocks.hops, variable, _hop_rate(clocks, variable)):
            refill_urns(clocks)
        clocks.candidates[variable] = clocks.hops.rates[variable] / laws.hop_rate[variable]
    for k in range(laws.readers.start[variable], laws.readers.start[variable + 1]):
        _bound_channel(clocks, laws.readers.items[k])


@seldom
def update_coefficients(clocks: Clocks, subvolume: int) -> bool:
    """Follow a change in what the varying coefficients read. Return whether a bound had to be raised."""
    if not evaluate_coefficients(clocks.plan, subvolume):
        return False
    clocks.ending |= not raise_strengths(clocks.plan, subvolume)
    for row in range(len(clocks.laws.general)):
        _bound_channel(clocks, clocks.laws.general[row])
    return True


@seldom
def sensed_coefficient(clocks: Clocks, channel: int, subvolume: int) -> float:
    """Return a coefficient as it is now, with the sensed values brought up to date."""
    call(clocks.renew_values)
    plan, row = clocks.plan, clocks.laws.varying[channel]
    coefficient = coefficients_at(plan, subvolume, 0.0)[row]
    if not is_within_bound(plan, row, subvolume, coefficient):
        update_coefficients(clocks, subvolume)
    return float(coefficient)


@inline
def make_lists(clocks: Clocks) -> bool:
    """List the molecules, and fill the urns. Return False if `position` is too short."""
    run, plan, subvolumes = clocks.run, clocks.plan, clocks.run.tables.subvolumes
    for variable in range(len(clocks.size)):
        places = 2 * int(plan.total[variable]) + _SPARE + subvolumes // 4 if plan.mode[variable] == LISTED else 0
        clocks.first[variable + 1] = clocks.first[variable] + places
    if clocks.first[len(clocks.size)] > len(clocks.position):
        return False
    for variable in range(len(clocks.size)):
        at, counts = clocks.first[variable], run.x[variable]
        for subvolume in range(subvolumes if plan.mode[variable] == LISTED else 0):
            clocks.ghosts[variable * len(counts) + subvolume], clocks.position[at] = 0, subvolume
            for k in range(1, int(counts[subvolume])):
                clocks.position[at + k] = subvolume
            at += int(counts[subvolume])
        clocks.size[variable], clocks.owed[variable] = at - clocks.first[variable], 0.5
        for subvolume in range(subvolumes if plan.is_compact[variable] else 0):
            clocks.compact[variable, subvolume] = int(counts[subvolume])
        for place in range(len(clocks.haunted[variable])):
            clocks.haunted[variable, place] = 0
    clocks.busy_count = clocks.unused = clocks.normals_left = clocks.next_attempts.raised = 0
    for variable in range(len(clocks.size)):
        clocks.busy[clocks.busy_count] = variable
        clocks.busy_count += plan.is_busy[variable]
    clocks.most_work = _SURGE * plan.cost + costs.SURVEY / plan.span
    _start_afresh(clocks)
    return True


@seldom
def _draw(clocks: Clocks) -> None:
    for block in range(len(blocks(clocks.drawn))):
        blocks(clocks.drawn)[block] = uniform_lanes(clocks.run.stream)
    clocks.unused = len(clocks.drawn)


@inline
def drawn_ahead(clocks: Clocks, most: int) -> tuple[int, int]:
    """Return a stretch of `drawn` that is yet to be used. The caller takes from `unused` what it does use."""
    if clocks.unused == 0:
        _draw(clocks)
    start = len(clocks.drawn) - clocks.unused
    return start, start + min(most, clocks.unused)


@inline
def count_of(clocks: Clocks, variable: int, subvolume: int) -> float:
    """The molecules in a subvolume."""
    if clocks.plan.is_compact[variable]:
        return float(clocks.compact[variable, subvolume])
    return float(clocks.run.x[variable, subvolume])


@inline
def add_molecules(clocks: Clocks, variable: int, subvolume: int, molecules: float) -> float:
    """Change a count, though not the list, and return it."""
    count = count_of(clocks, variable, subvolume) + molecules
    if clocks.plan.is_compact[variable]:
        clocks.compact[variable, subvolume] = int(count)
    else:
        clocks.run.x[variable, subvolume] = count
    return count


@inline
def write_back(clocks: Clocks) -> None:
    """Bring `run.x` up to date."""
    for variable in range(len(clocks.size)):
        counts, compact = clocks.run.x[variable], clocks.compact[variable]
        for subvolume in range(len(compact) if clocks.plan.is_compact[variable] else 0):
            counts[subvolume] = compact[subvolume]


@inline
def unlist(clocks: Clocks, variable: int, at: int) -> None:
    """Take a molecule out of its list."""
    clocks.size[variable] -= 1
    clocks.position[at] = clocks.position[clocks.first[variable] + clocks.size[variable]]


@inline
def may_have_ghosts(haunted: Bytes, subvolume: int) -> bool:
    """False only where there is none, given the species' row of `Clocks.haunted`."""
    return bool(haunted[subvolume & (len(haunted) - 1)] != 0)


@inline
def ghosts_in(clocks: Clocks, variable: int, subvolume: int) -> int:
    """How many a subvolume has."""
    if not may_have_ghosts(clocks.haunted[variable], subvolume):
        return 0
    return int(clocks.ghosts[variable * len(clocks.run.x[variable]) + subvolume])


@inline
def add_ghosts(clocks: Clocks, variable: int, subvolume: int, ghosts: int) -> None:
    """Their number may be negative."""
    clocks.ghosts[variable * len(clocks.run.x[variable]) + subvolume] += ghosts
    haunted, place = clocks.haunted[variable], subvolume & (len(clocks.haunted[variable]) - 1)
    if haunted[place] < _CROWDED:
        haunted[place] = min(int(haunted[place]) + ghosts, _CROWDED)


@inline
def is_ghost(clocks: Clocks, variable: int, subvolume: int) -> bool:
    """Decide whether a molecule that was picked is one of its subvolume's ghosts."""
    ghosts = ghosts_in(clocks, variable, subvolume)
    return ghosts > 0 and uniform(clocks.run.stream) * (ghosts + count_of(clocks, variable, subvolume)) < ghosts


@inline
def drop_ghost(clocks: Clocks, variable: int, at: int) -> None:
    """Take one out of its list."""
    add_ghosts(clocks, variable, clocks.position[at], -1)
    unlist(clocks, variable, at)
