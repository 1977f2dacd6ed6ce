"""Moving all the molecules of a species by rows of exp(tQ). Each moves independently, so the counts are multinomial."""

from sbml_spla.codegen.jit import Floats, Ints, Struct, Words, entry, inline, kernel
from sbml_spla.codegen.jit.arithmetic import binary_exponent, pick, power_of_two, select
from sbml_spla.codegen.jit.lanes import WIDTH, Real, any_lane, blocks, lane_max, lane_sum, zero_like
from sbml_spla.engine.random.samplers import binomial
from sbml_spla.engine.random.streams import uniform, uniform_lanes
from sbml_spla.engine.state.run import Run
from sbml_spla.engine.transport.jumps import SHORTEST, Ladders
from sbml_spla.methods.auto.selection import costs
from sbml_spla.methods.auto.strategies.clocks.schedule import Schedule

_WORTH_BINOMIALS = 16.0  # a binomial in every lane costs as much as drawing the targets of so many molecules
_WORTH_ALIASES = 96.0  # the same for a row's second entry, after which the alias tables no longer serve
_FEW = 20.0  # molecules in a subvolume
MOST_BY_ALIAS, STROKE = 32 * WIDTH, 8  # the molecules of a block that are listed at most, and at a time


class Jumper(Struct):
    """The argument of `jump_species`."""

    stateful = False
    run: Run
    schedule: Schedule
    ladders: Ladders
    tolerance: float
    arrivals: Floats
    lanes: Floats
    rows: Ints  # for each molecule of a block
    drawn: Floats


@inline
def _send_singly(jumper: Jumper, subvolume: int, molecules: int, first: int, last: int) -> None:
    """Draw each molecule's target among some entries of a row, by bisection."""
    tails, stream = jumper.ladders.tails, jumper.run.stream
    for _ in range(molecules):
        target, entry_, width = uniform(stream) * tails[first, subvolume], first, last - first
        while width > 1:
            half = width >> 1
            entry_ = pick(tails[entry_ + half, subvolume] > target, entry_ + half, entry_)
            width -= half
        jumper.arrivals[jumper.ladders.targets[entry_ * len(jumper.arrivals) + subvolume]] += 1.0


@inline
def _send_by_alias(jumper: Jumper, block: int, top: int, width: int) -> None:
    """Draw the target of each molecule in `lanes` among a row's entries but the first, which is at `top - 1`.

    Their rows are first listed, several at a stroke, which spares the processor guessing where a subvolume's end.
    """
    ladders, lanes, rows, arrivals = jumper.ladders, jumper.lanes, jumper.rows, jumper.arrivals
    split, places, drawn, listed = ladders.split, ladders.places, jumper.drawn, 0
    for lane in range(WIDTH):
        first, end = top * len(arrivals) + (block * WIDTH + lane) * width, listed + int(lanes[lane])
        while True:
            for k in range(STROKE):
                rows[listed + k] = first
            listed += STROKE
            if listed >= end:
                break
        listed = end
    for k in range((listed + WIDTH - 1) // WIDTH):
        blocks(drawn)[k] = uniform_lanes(jumper.run.stream) * float(width)
    for k in range(listed):
        entry_ = rows[k] + int(drawn[k])
        arrivals[places[2 * entry_ + (drawn[k] - int(drawn[k]) >= split[entry_])]] += 1.0


@kernel
def _how_many(stream: Words, molecules: Real, chance: Real) -> Real:
    """A binomial number. A draw for each of a few molecules is quicker than a search of the distribution."""
    most, count = lane_max(molecules), zero_like(molecules)
    if most > _FEW:
        return binomial(stream, molecules, chance)
    for k in range(int(most)):
        count += select((uniform_lanes(stream) < chance) & (molecules > k), 1.0, 0.0)
    return count


@kernel
def _jump(jumper: Jumper, level: int, part: float) -> None:
    """Let each molecule take a level's jump with a chance of `part`."""
    run, ladders, arrivals, lanes = jumper.run, jumper.ladders, jumper.arrivals, jumper.lanes
    counts, tails, last = blocks(run.x[jumper.schedule.variable]), blocks(ladders.tails), ladders.start[level + 1] - 1
    draws, second = 0.0, ladders.start[level] + 1
    for block in range(len(counts)):
        left, entry_ = counts[block], ladders.start[level]
        if not any_lane(left > 0.0):
            continue
        if part < 1.0:
            left = _how_many(run.stream, left, zero_like(left) + part)
        counts[block] -= left
        while entry_ < last:
            chance = select(tails[entry_, block] > 0.0, 1.0 - tails[entry_ + 1, block] / tails[entry_, block], 0.0)
            by_alias = entry_ == second and lane_sum(left) <= MOST_BY_ALIAS
            if entry_ >= second and lane_sum(left * chance) < (_WORTH_ALIASES if by_alias else _WORTH_BINOMIALS):
                break
            blocks(lanes)[0] = sent = _how_many(run.stream, left, chance)
            for lane in range(WIDTH):
                arrivals[ladders.targets[entry_ * len(arrivals) + block * WIDTH + lane]] += lanes[lane]
            left, entry_, draws = left - sent, entry_ + 1, draws + WIDTH
        blocks(lanes)[0], draws = left, draws + lane_sum(left)
        if entry_ == second and lane_sum(left) <= MOST_BY_ALIAS:
            _send_by_alias(jumper, block, entry_, last - entry_)
            continue
        for lane in range(WIDTH):
            _send_singly(jumper, block * WIDTH + lane, int(lanes[lane]), entry_, last)
    for block in range(len(counts)):
        counts[block] += blocks(arrivals)[block]
        blocks(arrivals)[block] = 0.0
    jumper.schedule.spent += costs.JUMP + draws * costs.JUMP_DRAW + len(arrivals) * costs.JUMPED_SUBVOLUME


@entry
def jump_species(jumper: Jumper) -> int:
    """Take the levels that add up to `schedule.hops`. A rest that is within the tolerance is a part of one more."""
    ladders, hops = jumper.ladders, jumper.schedule.hops
    operator, small = jumper.run.tables.operator[jumper.schedule.variable], jumper.tolerance * hops
    first, top = ladders.first[operator], ladders.first[operator + 1] - ladders.first[operator] - 1
    while hops > 0.0:
        level = binary_exponent(max(hops / SHORTEST, 0.5))
        if level < 0.0 or (hops < small and level < top):
            _jump(jumper, first + int(level + 1.0), hops / (SHORTEST * power_of_two(level + 1.0)))
            return 0
        _jump(jumper, first + min(int(level), top), 1.0)
        if level >= top and ladders.mixed[operator]:
            return 0
        hops -= SHORTEST * power_of_two(min(level, float(top)))
    return 0
