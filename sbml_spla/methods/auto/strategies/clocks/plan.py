"""The plan of a leg: how each species is to move, the bounds on the propensities, and what all that will cost.

A species whose molecules stay put for Δ, while they turn over at ρ each and would hop at h, errs by about min(ρ, h)Δ/2
of its count just after a jump, and by as much the other way just before. Over time it errs only as a window of Δ would.
Its clock keeps twice the first within the tolerance near an output, and else twice the second. ρ counts every firing
that makes, takes or reads a molecule, with at least one of everything, and is the mean over the subvolumes weighted by
those firings.
"""

import math

from sbml_spla.codegen.jit import Call, Floats, Floats2, Ints, Struct, call, entry, inline, kernel
from sbml_spla.codegen.jit.arithmetic import binary_exponent, larger, power_of_two, select, sqrt
from sbml_spla.codegen.jit.lanes import blocks, lane_max, lane_sum, zero_like
from sbml_spla.codegen.program import Evaluator, evaluate
from sbml_spla.codegen.site import TIME_POSITION, field_position, position_of
from sbml_spla.engine.random.samplers import logarithm
from sbml_spla.engine.state.run import Run
from sbml_spla.engine.transport.jumps import LEVELS, SHORTEST
from sbml_spla.methods.auto.control import WORST_SHARE, window_pace
from sbml_spla.methods.auto.selection import costs
from sbml_spla.methods.auto.strategies.clocks.laws import EVEN, Laws
from sbml_spla.methods.auto.strategies.clocks.sensing import steps_between_bounds
from sbml_spla.methods.auto.strategies.diffusion.scheme import Move

COUNTED, LISTED, CLOCKED = range(3)  # a species has only its counts, or a list of molecules too, or a clock too
ON_LOT = -1  # in place of the species on whose molecules a channel is attempted
MARGIN = 1.02  # a bound is set so much above what it must cover, so that it seldom has to be raised
# A *busy* species makes its mean number of hops, each by a molecule picked at random. That errs by one over the number
# of molecules, in the rates of the shortest waves alone. Nor does it stop at the hop that raises a bound, which errs by
# one subvolume's reactions for this part of one hop.
BUSY_STRIDE, _FEWEST_BUSY = 0.25, 100.0
_BUSY_HOPS = 1.5  # between two attempts, on average: fewer do not pay for starting the loop
# A busy species is *compact*, with its counts in bytes that stay in the processor's cache, from a state with half as
# many as this in a subvolume, until one has this many. Neither a firing nor a stride can then take it past 255.
MOST_COMPACT = 120.0
_SENSED_ATTEMPTS = 0.05  # the part of a sensed law's attempts that find its sensed values stale
_MOST_LISTED = 4e6  # of one species: a hop takes all its randomness from 52 bits
_WORTH_LISTING = 1.5  # attempts on a lot, for each that a list would take
FEWEST_IN_BULK = 4.0  # molecules of a species in a subvolume, on average: fewer never gain by bulk diffusion


class Plan(Struct):
    """The arrays are per variable, unless they say otherwise."""

    run: Run
    laws: Laws
    tolerance: float
    evaluator: Evaluator  # of the varying coefficients
    evaluation: float  # its cost
    values: Floats
    levels: Ints  # per operator, those of its ladder; 0 if there is to be none
    on_grid: Ints  # per operator: it may have a stencil
    widths: Floats2  # (operators, LEVELS)
    sums: Floats2  # lanes per variable
    move: Move
    price_bulk: Call  # of that move

    disturbed: float  # when the state was last set from outside
    age: float  # the time since then, as the plan is to take it
    span: float  # the time that it is for
    mode: Ints
    is_busy: Ints  # it is listed, on a grid, and hops often enough for a loop of its own
    is_compact: Ints
    in_bulk: Ints  # it is clocked, and moves by bulk diffusion in place of jumps
    total: Floats
    room: Floats  # a bound on the length of the list
    cap: Floats  # a bound on the density; then, where that is a factor, on the density of all but one molecule
    flux: Floats  # the firings per time that touch it
    interval: Floats  # the longest time between jumps
    closing: Floats  # and the same just before an output
    coefficients: Floats2  # (varying coefficients, subvolumes)
    strength: Floats  # per channel, a bound
    cost: float  # per time; infinite if the state cannot be taken
    start_cost: float
    bad_site: int  # where a coefficient is no number from 0 up
    jumping: int  # how many species are clocked and not in bulk
    bulky: int  # and how many are in bulk


@inline
def room_for(molecules: float) -> float:
    """A bound on the length of a list that will hold for a while."""
    return float(molecules * MARGIN + 0.5 * sqrt(molecules))


@inline
def _needed_strength(plan: Plan, row: int, subvolume: int, coefficient: float) -> float:
    """The least bound that covers a varying coefficient."""
    laws, channel = plan.laws, plan.laws.general[row]
    strength = laws.slack[row] * coefficient * laws.per_volume[subvolume]
    for _ in range(laws.factors.start[channel], laws.factors.start[channel + 1]):
        strength *= laws.volume[subvolume]
    return float(strength)


@inline
def is_within_bound(plan: Plan, row: int, subvolume: int, coefficient: float) -> bool:
    """Whether its channel's strength covers a varying coefficient."""
    return bool(0.0 <= _needed_strength(plan, row, subvolume, coefficient) <= plan.strength[plan.laws.general[row]])


@kernel
def coefficients_at(plan: Plan, subvolume: int, filling: float) -> Floats:
    """Evaluate the varying ones. With a `filling` of 1, a sensed law is given the molecules that it needs."""
    run, laws, values = plan.run, plan.laws, plan.values
    for k in range(len(laws.inputs)):
        value, least = run.x[laws.inputs[k], subvolume], filling * laws.filled[k]
        values[position_of(laws.inputs[k])] = select(0.0 <= value < least, least, value)
    for k in range(len(laws.fields)):
        values[field_position(run.tables.variables, laws.fields[k])] = run.tables.fields[laws.fields[k], subvolume]
    return evaluate(plan.evaluator, values)


@kernel
def evaluate_coefficients(plan: Plan, subvolume: int) -> bool:
    """Bring the varying coefficients up to date. Return whether one is now out of its bounds."""
    laws, outputs, outside = plan.laws, coefficients_at(plan, subvolume, 1.0), False
    for row in range(len(laws.general)):
        plan.coefficients[row, subvolume] = outputs[row]
        outside |= not is_within_bound(plan, row, subvolume, outputs[row])
    return outside


@kernel
def raise_strengths(plan: Plan, subvolume: int) -> bool:
    """Make the bounds cover a subvolume. Return False if a coefficient there is no number from 0 up."""
    good = True
    for row in range(len(plan.laws.general)):
        strength, channel = (
            _needed_strength(plan, row, subvolume, plan.coefficients[row, subvolume]),
            plan.laws.general[row],
        )
        good &= 0.0 <= strength < math.inf
        if strength > plan.strength[channel]:
            plan.strength[channel] = MARGIN * strength
    return good


@kernel
def fit_strength(plan: Plan, row: int) -> None:
    """Set the bound on a varying coefficient by the values that it has now."""
    strongest = 0.0
    for subvolume in range(plan.run.tables.subvolumes):
        strongest = max(strongest, _needed_strength(plan, row, subvolume, plan.coefficients[row, subvolume]))
    plan.strength[plan.laws.general[row]] = MARGIN * strongest


@kernel
def attempt_rate(plan: Plan, channel: int) -> tuple[float, int]:
    """Return the least rate of attempts that bounds a channel, and the species on which they are made."""
    factors = plan.laws.factors
    first, last = factors.start[channel], factors.start[channel + 1]
    least, owner = plan.laws.extent[channel], ON_LOT
    for k in range(first, last):
        least *= plan.cap[plan.laws.capped[k]]
    for k in range(first, last):
        if plan.mode[factors.items[k]] == LISTED:
            rate = plan.room[factors.items[k]]
            for other in range(first, last):
                rate *= 1.0 if other == k else plan.cap[plan.laws.capped[other]]
            if rate <= least:
                least, owner = rate, factors.items[k]
    return least * plan.strength[channel], owner


@inline
def fewest_busy(plan: Plan) -> float:
    """The molecules that a busy species must have."""
    return float(max(_FEWEST_BUSY, 1.0 / plan.tolerance))


@kernel
def measure(plan: Plan, variable: int) -> tuple[float, float, float]:
    """Return a species' total, its highest density, and that of all but one of the molecules in a subvolume."""
    counts, per_volume = blocks(plan.run.x[variable]), blocks(plan.laws.per_volume)
    total = density = others = zero_like(counts[0])
    for block in range(len(counts)):
        total += counts[block]
        density = larger(counts[block] * per_volume[block], density)
        others = larger((counts[block] - 1.0) * per_volume[block], others)
    return lane_sum(total), lane_max(density), lane_max(others)


@kernel
def fit_caps(plan: Plan, variable: int) -> float:
    """Set a species' caps a molecule above what it has now, and return its total."""
    total, density, others = measure(plan, variable)
    plan.cap[variable] = MARGIN * max(density + 1.0, plan.laws.least_cap[variable]) * (total > 0.0)
    paired = MARGIN * (others + 1.0) * (others > 0.0)
    plan.cap[len(plan.total) + variable] = paired if plan.laws.is_paired[variable] else math.inf
    return total


@inline
def _find_turnover(plan: Plan) -> None:
    """Leave in the rows of `sums`, after one of its own: Σ flux, Σ flux·ρ and the largest ρ."""
    run, laws, sums, x = plan.run, plan.laws, blocks(plan.sums), blocks(plan.run.x)
    for row in range(len(sums)):
        for variable in range(run.tables.variables):
            sums[row, variable] = 0.0
    for block in range(len(x[0])):
        inside = select(blocks(laws.per_volume)[block] > 0.0, 1.0, 0.0)
        for channel in range(run.tables.channels):
            flux = inside * laws.scale[channel]
            if laws.profile[channel] != EVEN:
                flux *= blocks(laws.profiles)[laws.profile[channel], block]
            if laws.varying[channel] != EVEN:
                flux *= blocks(plan.coefficients)[laws.varying[channel], block]
            for k in range(laws.factors.start[channel], laws.factors.start[channel + 1]):
                flux *= larger(x[laws.factors.items[k], block], 1.0)
            for k in range(laws.touched.start[channel], laws.touched.start[channel + 1]):
                sums[0, laws.touched.items[k]] += flux * max(abs(laws.amount[k]), 1.0)
        for k in range(len(run.tables.mobile)):
            variable = run.tables.mobile[k]
            flux = sums[0, variable]
            turnover = flux / larger(x[variable, block], 1.0)
            sums[0, variable] = 0.0
            sums[1, variable] += flux
            sums[2, variable] += flux * turnover
            sums[3, variable] = larger(turnover, sums[3, variable])


@kernel
def _jump_cost(plan: Plan, variable: int, hops: float) -> float:
    """Of moving a species by so many hops."""
    tables, operator = plan.run.tables, plan.run.tables.operator[variable]
    if not plan.levels[operator]:
        return math.inf
    level = min(int(max(binary_exponent(max(hops / SHORTEST, 1.0)), 0.0)), plan.levels[operator] - 1)
    repeats = 1.0 if plan.levels[operator] == LEVELS else max(hops / (SHORTEST * power_of_two(level + 0.5)), 1.0)
    movers = tables.subvolumes + plan.total[variable] * hops * plan.laws.moving[variable]  # and a draw of who stays
    draws = min(plan.total[variable], 2.0 * movers, 2.0 * tables.subvolumes * plan.widths[operator, level])
    return float(repeats * (costs.JUMP + draws * costs.JUMP_DRAW + tables.subvolumes * costs.JUMPED_SUBVOLUME))


@inline
def _is_plentiful(plan: Plan, variable: int) -> bool:
    return bool(plan.total[variable] >= FEWEST_IN_BULK * plan.run.tables.subvolumes)


@kernel
def _bulk_cost(plan: Plan, variable: int, length: float) -> float:
    if not _is_plentiful(plan, variable):
        return math.inf
    plan.move.variable, plan.move.molecules, plan.move.length = variable, plan.total[variable], length
    call(plan.price_bulk)
    return float(costs.JUMP + plan.move.cost + plan.run.tables.subvolumes * costs.JUMPED_SUBVOLUME)


@inline
def _clock_cost(plan: Plan, variable: int) -> float:
    """Set a species' interval, and return the cost per time, with the short ones after an edit or before a stop."""
    sums, hop = blocks(plan.sums), plan.laws.hop_rate[variable]
    flux = plan.flux[variable] = lane_sum(sums[1, variable])
    turnover = max(lane_sum(sums[2, variable]) / flux, WORST_SHARE * lane_max(sums[3, variable])) if flux else 0.0
    plan.closing[variable] = closing = plan.tolerance / min(turnover, hop)
    longest = 0.0 if plan.run.watching else 1.0 / window_pace(turnover, hop, plan.tolerance)
    plan.interval[variable] = max(closing, longest)
    usual = max(closing, min(longest, 2.0 * plan.tolerance * plan.span))
    jumps = 1.0 / usual + (logarithm(usual / closing) / (2.0 * plan.tolerance * plan.span) if usual > closing else 0.0)
    if plan.laws.is_read[variable]:
        ageing = max(logarithm(1.0 + plan.span / (plan.age + 1.0 / hop)), plan.span / (plan.age + plan.span))
        jumps = max(jumps, ageing / (2.0 * plan.tolerance * plan.span))
    subvolumes = plan.run.tables.subvolumes
    looks = plan.laws.is_sensed[variable] * min(plan.total[variable] / steps_between_bounds(subvolumes), 1.0)
    following = plan.evaluation * subvolumes * (plan.laws.is_input[variable] + looks)
    moves, jumps = jumps + 1.0 / plan.span, sqrt(2.0) * jumps + costs.CLOSING_JUMPS / plan.span  # on whole levels
    jump = jumps * (_jump_cost(plan, variable, hop / jumps) + following)
    bulk = moves * (_bulk_cost(plan, variable, 1.0 / moves) + following)
    plan.in_bulk[variable] = bulk < jump
    return float(min(jump, bulk))


@inline
def _may_be_clocked(plan: Plan, variable: int) -> bool:
    operator = plan.run.tables.operator[variable]
    return bool(operator >= 0 and (plan.levels[operator] != 0 or _is_plentiful(plan, variable)))


@inline
def _choose_mode(plan: Plan, variable: int) -> float:
    """Return the cost per time of moving a species."""
    tables, laws, total = plan.run.tables, plan.laws, plan.total[variable]
    if tables.operator[variable] < 0:
        is_factor = laws.readers.start[variable] < laws.readers.start[variable + 1]
        sparse = plan.cap[variable] * tables.subvolumes >= _WORTH_LISTING * total
        plan.mode[variable] = LISTED if is_factor and sparse and total <= _MOST_LISTED else COUNTED
        return 0.0
    on_grid = plan.on_grid[tables.operator[variable]] != 0
    plan.is_busy[variable] = on_grid and total >= fewest_busy(plan) and not laws.is_input[variable]
    hop = costs.LISTED_HOP + 2.0 * plan.evaluation * laws.is_input[variable]
    hop = costs.GRID_HOP if plan.is_busy[variable] else hop
    hopping = plan.room[variable] * laws.hop_rate[variable] * hop if total <= _MOST_LISTED else math.inf
    jumping = _clock_cost(plan, variable) if _may_be_clocked(plan, variable) else math.inf
    plan.mode[variable] = CLOCKED if jumping < hopping else LISTED
    plan.in_bulk[variable] *= jumping < hopping
    plan.bulky += plan.in_bulk[variable]
    plan.jumping += jumping < hopping and not plan.in_bulk[variable]
    plan.is_busy[variable] *= hopping <= jumping
    return min(hopping, jumping)


@inline
def _settle_busy(plan: Plan, attempts: float) -> float:
    """Keep as busy only the species that hop often enough, and return what the others cost the more for it."""
    rates, fastest, cost = plan.laws.hop_rate, 0.0, 0.0
    for variable in range(len(rates)):
        fastest = max(fastest, rates[variable] * (plan.mode[variable] == LISTED))
    turns = min(attempts, fastest / plan.tolerance)
    for variable in range(len(rates)):
        hops = plan.total[variable] * rates[variable]
        if plan.is_busy[variable] and hops < _BUSY_HOPS * turns:
            plan.is_busy[variable], cost = 0, cost + hops * (costs.LISTED_HOP - costs.GRID_HOP)
        few = max(plan.cap[variable], plan.laws.largest_gain[variable]) <= 0.5 * MOST_COMPACT
        plan.is_compact[variable] = plan.is_busy[variable] and few and not plan.laws.is_shown[variable]
    return cost


@entry
def make_plan(plan: Plan) -> int:
    """Plan for the state as it is, and for `age` and `span`."""
    run, laws, tables = plan.run, plan.laws, plan.run.tables
    plan.values[TIME_POSITION], plan.cost, plan.jumping, plan.bulky = run.time, math.inf, 0, 0
    for channel in range(tables.channels):
        plan.strength[channel] = laws.strength[channel] * (laws.varying[channel] == EVEN)
    for subvolume in range(tables.subvolumes if len(laws.general) else 0):
        if evaluate_coefficients(plan, subvolume) and not raise_strengths(plan, subvolume):
            plan.bad_site = subvolume
            return 0
    cost, plan.start_cost, clocks = 0.0, 0.0, False
    for variable in range(tables.variables):
        plan.total[variable] = fit_caps(plan, variable)
        plan.room[variable] = room_for(max(plan.total[variable], 0.0))
        clocks |= _may_be_clocked(plan, variable)
    if clocks:
        _find_turnover(plan)
    for variable in range(tables.variables):
        cost += _choose_mode(plan, variable)
        if plan.mode[variable] == LISTED:
            plan.start_cost += costs.LISTED_MOLECULE * (plan.total[variable] + tables.subvolumes)
    attempts = 0.0
    for channel in range(tables.channels):
        rate = attempt_rate(plan, channel)[0]
        attempts += rate
        if laws.varying[channel] != EVEN and laws.slack[laws.varying[channel]] > 1.0:
            cost += _SENSED_ATTEMPTS * rate * (plan.evaluation + tables.subvolumes * costs.SENSED_SUBVOLUME)
    cost += attempts * costs.ATTEMPT + _settle_busy(plan, attempts)
    plan.cost = cost if cost < math.inf else math.inf
    return 0
