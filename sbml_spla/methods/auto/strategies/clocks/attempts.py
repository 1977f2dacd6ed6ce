"""Attempts to fire. An attempt computes one propensity, and a firing computes none."""

from sbml_spla.codegen.jit import inline, kernel, seldom
from sbml_spla.codegen.jit.arithmetic import floor, pick, select
from sbml_spla.codegen.jit.lanes import WIDTH, blocks, gather, lane_sum, store_whole
from sbml_spla.engine.random.streams import uniform_lanes
from sbml_spla.methods.auto.strategies.clocks.laws import EVEN
from sbml_spla.methods.auto.strategies.clocks.plan import CLOCKED, LISTED, ON_LOT
from sbml_spla.methods.auto.strategies.clocks.state import (
    RAISED_ATTEMPT,
    Clocks,
    add_ghosts,
    add_molecules,
    count_of,
    ghosts_in,
    may_have_ghosts,
    passes_caps,
    raise_bounds,
    sensed_coefficient,
    unlist,
    update_coefficients,
)

NO_FIRING, NO_CHANCE = -1, -2  # after the second, no bound has changed
_ROUNDING = 1.000001  # profiles that differ only in single precision share a strength


@inline
def _relist(clocks: Clocks, variable: int, subvolume: int, molecules: int, picked: int) -> None:
    """Add molecules to a list, or take them. `picked` is the place of one that may be taken, or -1."""
    if picked >= 0 and molecules < 0:
        unlist(clocks, variable, picked)
        molecules += 1
        if not molecules:
            return
    revived = min(ghosts_in(clocks, variable, subvolume), molecules)
    if revived:
        add_ghosts(clocks, variable, subvolume, -revived)
    molecules, end = molecules - revived, clocks.first[variable] + clocks.size[variable]
    if end + molecules >= clocks.first[variable + 1]:
        clocks.ending = 1
        return
    clocks.position[end] = subvolume
    for k in range(1, molecules):
        clocks.position[end + k] = subvolume
    clocks.size[variable] += molecules


@kernel
def _fire(clocks: Clocks, channel: int, subvolume: int, owner: int, picked: int) -> bool:
    """Return False, with nothing done, if the molecules that it takes are not there."""
    run, laws, plan, age, stale = clocks.run, clocks.laws, clocks.plan, clocks.bounds_age, False
    first, last = laws.touched.start[channel], laws.touched.start[channel + 1]
    for k in range(first, last if laws.wanting[channel] else first):
        if count_of(clocks, laws.touched.items[k], subvolume) + laws.amount[k] < 0.0:
            return False
    for k in range(first, last):
        variable, amount = laws.touched.items[k], laws.amount[k]
        if plan.mode[variable] == CLOCKED:
            clocks.schedule.credit[variable] -= max(abs(amount), 1.0)
            clocks.ending |= clocks.schedule.credit[variable] < 0.0
        if amount == 0.0:
            continue
        count = add_molecules(clocks, variable, subvolume, amount)
        run.totals[variable] += amount
        stale |= laws.is_input[variable] != 0
        age.forced |= abs(run.totals[variable] - age.totals[variable]) > age.leeway[variable]
        if plan.mode[variable] == LISTED:
            _relist(clocks, variable, subvolume, int(amount), picked if variable == owner else -1)
        per_volume = laws.per_volume[subvolume * laws.unequal]
        density, others = count * per_volume, (count - 1.0) * per_volume
        if passes_caps(plan, variable, density, others) or clocks.size[variable] > plan.room[variable]:
            raise_bounds(clocks, variable, density, others)
    if stale:
        update_coefficients(clocks, subvolume)
    return True


@inline
def _decide(clocks: Clocks, channel: int, subvolume: int, picked: int, threshold: float, product: float) -> bool:
    """Fire if the coefficient times `product` passes a threshold, which lacks the ghosts beside a `picked` molecule."""
    laws, owner = clocks.laws, clocks.owner[channel]
    if owner != ON_LOT and may_have_ghosts(clocks.haunted[owner], subvolume):
        threshold *= 1.0 + ghosts_in(clocks, owner, subvolume) / count_of(clocks, owner, subvolume)
    coefficient, row = laws.scale[channel], laws.varying[channel]
    if laws.profile[channel] != EVEN:
        coefficient *= laws.profiles[laws.profile[channel], subvolume]
    if row != EVEN and clocks.run.sensing:
        coefficient = sensed_coefficient(clocks, channel, subvolume)
    elif row != EVEN:
        coefficient = clocks.plan.coefficients[row, subvolume]
    return threshold < coefficient * product and _fire(clocks, channel, subvolume, owner, picked)


@seldom
def _draw_attempts(clocks: Clocks) -> None:
    urn, drawn, stream = clocks.attempts, clocks.next_attempts, clocks.run.stream
    scaled = uniform_lanes(stream) * float(urn.length)
    store_whole(drawn.channel, 0, floor(scaled))
    for k in range(WIDTH):
        drawn.channel[k] = urn.entries[drawn.channel[k]]
    blocks(drawn.place)[0] = scaled - floor(scaled)
    blocks(drawn.threshold)[0] = uniform_lanes(stream) * gather(urn.rates, drawn.channel, 0)
    # Only the draws before these are counted, or whether these are thrown away would depend on what they are.
    clocks.until_lowering -= WIDTH + RAISED_ATTEMPT * drawn.raised
    drawn.left, drawn.raised = WIDTH, int(lane_sum(select(scaled >= float(clocks.filled), 1.0, 0.0)))


@inline
def attempt(clocks: Clocks) -> int:
    """Draw a channel and a place, and fire with the ratio of the propensity to its bound. Return where, if it did.

    Most fail on the counts alone, with the channel's strength for its coefficient. A molecule that reacts by itself
    needs no count for that, and its own branch lets the processor guess both outcomes before a count has arrived.
    """
    laws, drawn = clocks.laws, clocks.next_attempts
    if not drawn.left:
        _draw_attempts(clocks)
    drawn.left -= 1
    channel, fraction, threshold = drawn.channel[drawn.left], drawn.place[drawn.left], drawn.threshold[drawn.left]
    owner, picked = clocks.owner[channel], -1
    if owner == ON_LOT:
        first = laws.lot_start[laws.lot[channel]]
        candidates = laws.lot_start[laws.lot[channel] + 1] - first
        at = first + int(fraction * candidates)
        subvolume, copies = laws.lot_sites[at], laws.lot_copies[at]
    else:
        candidates = clocks.size[owner]
        picked = clocks.first[owner] + int(fraction * candidates)
        subvolume = clocks.position[picked]
        copies = count_of(clocks, owner, subvolume)
    first, last = laws.factors.start[channel], laws.factors.start[channel + 1]
    product, bound = float(candidates), _ROUNDING * clocks.plan.strength[channel]
    if owner != ON_LOT and last == first + 1:
        if not threshold < bound * product:
            return NO_CHANCE
        product *= copies
    else:
        per_volume, bound = laws.per_volume[subvolume * laws.unequal], bound * laws.volume[subvolume * laws.unequal]
        for place in range(first, first + laws.most_factors):
            k = pick(place < last, place, 0)
            product *= select(place < last, count_of(clocks, laws.factors.items[k], subvolume) - laws.taken[k], 1.0)
            bound *= select(place < last, per_volume, 1.0)
        if not threshold * copies < bound * product:
            return NO_CHANCE
    return subvolume if _decide(clocks, channel, subvolume, picked, threshold * copies, product) else NO_FIRING
