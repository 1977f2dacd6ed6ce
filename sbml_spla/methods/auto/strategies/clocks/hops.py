"""Hops of listed molecules. A hop moves one entry of a list and two counts, and computes no propensity."""

from sbml_spla.codegen.jit import inline, kernel, seldom
from sbml_spla.codegen.jit.arithmetic import floor, pick, sqrt
from sbml_spla.codegen.jit.lanes import WIDTH, blocks
from sbml_spla.engine.random.samplers import LARGE_MEAN, large_poisson, next_wait, normal_quantile
from sbml_spla.engine.random.streams import uniform_lanes
from sbml_spla.engine.transport.alias import hop_anywhere
from sbml_spla.methods.auto.strategies.clocks.grid_hops import hop_busy
from sbml_spla.methods.auto.strategies.clocks.plan import fewest_busy
from sbml_spla.methods.auto.strategies.clocks.state import (
    Clocks,
    drawn_ahead,
    drop_ghost,
    is_ghost,
    may_have_ghosts,
    passes_caps,
    raise_bounds,
    update_coefficients,
)
from sbml_spla.methods.auto.strategies.clocks.urn import total_rate

_AHEAD = 32  # hops that are moved before they are counted; those after a ghost or a raised bound are taken back


@inline
def _move(clocks: Clocks, start: int, end: int) -> None:
    """Move molecules in their lists. Counting them in the same loop would make each hop wait for the last."""
    position, entries, length = clocks.position, clocks.hops.entries, float(clocks.hops.length)
    for hop in range(start, end):
        scaled = clocks.drawn[hop] * length
        clocks.mover[hop] = variable = entries[int(scaled)]
        scaled = (scaled - floor(scaled)) * clocks.candidates[variable]
        listed = int(scaled) < clocks.size[variable]  # if not, the first entry stays where it is, without a branch
        clocks.picked[hop] = clocks.first[variable] + pick(listed, int(scaled), 0)
        clocks.reached[hop] = listed
        clocks.direction[hop] = scaled - floor(scaled)
    for hop in range(start, end):
        at, operator = clocks.picked[hop], clocks.run.tables.operator[clocks.mover[hop]]
        clocks.left[hop] = here = position[at]
        there = hop_anywhere(clocks.alias, operator, here, clocks.direction[hop])
        position[at] = clocks.reached[hop] = pick(clocks.reached[hop] != 0, there, here)


@inline
def _take_back(clocks: Clocks, start: int, end: int) -> None:
    for hop in range(end - 1, start - 1, -1):
        clocks.position[clocks.picked[hop]] = clocks.left[hop]


@seldom
def _drop_ghost(clocks: Clocks, hop: int, end: int) -> bool:
    if clocks.left[hop] == clocks.reached[hop] or not is_ghost(clocks, clocks.mover[hop], clocks.left[hop]):
        return False
    _take_back(clocks, hop, end)
    drop_ghost(clocks, clocks.mover[hop], clocks.picked[hop])
    return True


@seldom
def _raises_bound(clocks: Clocks, hop: int, density: float, others: float) -> bool:
    variable = clocks.mover[hop]
    raised = passes_caps(clocks.plan, variable, density, others)
    if raised:
        raise_bounds(clocks, variable, density, others)
    if clocks.laws.is_input[variable]:
        raised |= update_coefficients(clocks, clocks.left[hop]) | update_coefficients(clocks, clocks.reached[hop])
    return raised


@inline
def _count(clocks: Clocks, start: int, end: int) -> tuple[int, bool]:
    """Return how many of the hops stand, and whether the last of them has raised a bound."""
    laws = clocks.laws
    for hop in range(start, end):
        variable, here, there = clocks.mover[hop], clocks.left[hop], clocks.reached[hop]
        if may_have_ghosts(clocks.haunted[variable], here) and _drop_ghost(clocks, hop, end):
            return hop + 1 - start, False
        counts, per_volume = clocks.run.x[variable], laws.per_volume[there * laws.unequal]
        counts[here] -= 1.0
        counts[there] += 1.0
        density = counts[there] * per_volume
        heeded = passes_caps(clocks.plan, variable, density, density - per_volume) | (laws.is_input[variable] != 0)
        if heeded and _raises_bound(clocks, hop, density, density - per_volume):
            _take_back(clocks, hop + 1, end)
            return hop + 1 - start, True
    return end - start, False


@kernel
def _hop_any(clocks: Clocks, hops: int) -> int:
    """Make some hops of the species in the urn. Stop at one that raises a bound, and return its number from 1."""
    made = 0
    while made < hops:
        start, end = drawn_ahead(clocks, min(hops - made, _AHEAD))
        _move(clocks, start, end)
        standing, raised = _count(clocks, start, end)
        made, clocks.unused = made + standing, clocks.unused - standing
        if raised:
            return made
    return 0


@kernel
def _next_normal(clocks: Clocks) -> float:
    if not clocks.normals_left:
        blocks(clocks.normals)[0], clocks.normals_left = normal_quantile(uniform_lanes(clocks.run.stream)), WIDTH
    clocks.normals_left -= 1
    return float(clocks.normals[clocks.normals_left])


@kernel
def _count_hops(clocks: Clocks, mean: float) -> int:
    """A Poisson number."""
    if mean >= LARGE_MEAN:
        return int(large_poisson(_next_normal(clocks), mean))
    hops, mean = 0, mean - next_wait(clocks.waits, clocks.run.stream)
    while mean > 0.0:
        mean, hops = mean - next_wait(clocks.waits, clocks.run.stream), hops + 1
    return hops


@seldom
def _gamma(clocks: Clocks, waits: int) -> float:
    """The sum of so many waits at unit rate. Many are taken at once, by the cube of Wilson and Hilferty."""
    if waits >= LARGE_MEAN:
        root = 1.0 - 1.0 / (9.0 * waits) + _next_normal(clocks) / (3.0 * sqrt(float(waits)))
        return float(waits * root * root * root)
    total = 0.0
    for _ in range(waits):
        total += next_wait(clocks.waits, clocks.run.stream)
    return total


@kernel
def hop_until(clocks: Clocks, time: float) -> bool:
    """Let the listed molecules hop, and move the run on. Return False if a raised bound has stopped both short."""
    run, length = clocks.run, time - clocks.hopped
    hops = _count_hops(clocks, total_rate(clocks.hops) * length)
    stopped = _hop_any(clocks, hops) if hops else 0
    if stopped:
        before = _gamma(clocks, stopped)
        length *= before / (before + _gamma(clocks, hops + 1 - stopped))
        time, hops = clocks.hopped + length, stopped
    for k in range(clocks.busy_count):
        variable = clocks.busy[k]
        owed = clocks.owed[variable] + clocks.size[variable] * clocks.laws.hop_rate[variable] * length
        clocks.owed[variable], hops = owed - int(owed), hops + int(owed)
        hop_busy(clocks, variable, int(owed))
        clocks.ending |= 2 * clocks.size[variable] < fewest_busy(clocks.plan)
    clocks.hopped, run.time, run.steps = time, max(run.time, time), run.steps + hops
    return not stopped
