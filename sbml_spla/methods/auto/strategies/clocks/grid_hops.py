"""Hops of one busy species on a regular grid, whose subvolumes all have a volume of 1.

On a large grid the molecules are moved first and counted afterwards. Neither loop calls anything, so each is short
enough that the processor overlaps many hops' waits for memory.
"""

from typing import Any

from sbml_spla.codegen.jit import inline, seldom
from sbml_spla.codegen.jit.arithmetic import floor
from sbml_spla.codegen.jit.lanes import WIDTH, blocks, store_whole
from sbml_spla.methods.auto.strategies.clocks.state import (
    Clocks,
    add_ghosts,
    add_molecules,
    drawn_ahead,
    drop_ghost,
    ghosts_in,
    is_ghost,
    may_have_ghosts,
    passes_caps,
    raise_bounds,
)

_SMALL_GRID = 8192  # edges, whose table stays in the fastest cache


@inline
def _pick(clocks: Clocks, variable: int, first_column: int, start: int, end: int) -> None:
    """Turn some of `drawn` into places in the list, in `picked`, and columns of the hop table, in `reached`."""
    size, first = float(clocks.size[variable]), float(clocks.first[variable])
    width = float(clocks.alias.width[clocks.run.tables.operator[variable]])
    for block in range(start // WIDTH, (end + WIDTH - 1) // WIDTH):
        scaled = blocks(clocks.drawn)[block] * size
        store_whole(clocks.picked, block * WIDTH, floor(scaled) + first)
        store_whole(clocks.reached, block * WIDTH, floor((scaled - floor(scaled)) * width) + first_column)


@seldom
def _move(clocks: Clocks, operator: int, start: int, end: int) -> None:
    position, picked, left, reached = clocks.position, clocks.picked, clocks.left, clocks.reached
    kind, offsets = clocks.stencils.kind[operator], clocks.stencils.offsets
    width = clocks.alias.width[operator]
    for hop in range(start, end):
        at = picked[hop]
        left[hop] = here = position[at]
        position[at] = reached[hop] = here + offsets[int(kind[here]) * width + reached[hop]]


@inline
def _count(clocks: Clocks, variable: int, counts: Any, start: int, end: int) -> int:
    """Return the first hop that may be a ghost's, or `end`."""
    left, reached, haunted, most = clocks.left, clocks.reached, clocks.haunted[variable], clocks.fullest
    while start < end:
        here, there = left[start], reached[start]
        if may_have_ghosts(haunted, here):
            break
        counts[here] -= 1
        counts[there] = count = counts[there] + 1
        if count > most:
            clocks.fullest = most = int(count)
        start += 1
    return start


@seldom
def _count_haunted(clocks: Clocks, variable: int, hop: int) -> bool:
    """Return whether it was a ghost that hopped."""
    here, there = clocks.left[hop], clocks.reached[hop]
    if is_ghost(clocks, variable, here):
        add_ghosts(clocks, variable, here, -1)
        add_ghosts(clocks, variable, there, 1)
        return True
    add_molecules(clocks, variable, here, -1.0)
    clocks.fullest = max(clocks.fullest, int(add_molecules(clocks, variable, there, 1.0)))
    return False


@seldom
def _move_and_count(clocks: Clocks, variable: int, start: int, end: int) -> int:
    """Return the first hop after `start` that may be a ghost's, or `end`."""
    position, picked, columns, targets = clocks.position, clocks.picked, clocks.reached, clocks.alias.plain
    counts, width = clocks.compact[variable], clocks.alias.width[clocks.run.tables.operator[variable]]
    here, most, haunted = position[picked[start]], clocks.fullest, clocks.haunted[variable]
    while True:
        position[picked[start]] = there = targets[here * width + columns[start]]
        counts[here] -= 1
        counts[there] = count = counts[there] + 1
        most, start = max(int(count), most), start + 1
        if start == end:
            break
        here = position[picked[start]]
        if may_have_ghosts(haunted, here):
            break
    clocks.fullest = most
    return start


@inline
def _hop_on_small_grid(clocks: Clocks, variable: int, start: int, end: int) -> int:
    """Hop a compact species. Return how far `drawn` has been used: a ghost that is picked is the last."""
    _pick(clocks, variable, clocks.alias.offset[clocks.run.tables.operator[variable]], start, end)
    while start < end:
        if is_ghost(clocks, variable, clocks.position[clocks.picked[start]]):
            drop_ghost(clocks, variable, clocks.picked[start])
            return start + 1
        start = _move_and_count(clocks, variable, start, end)
    return end


@inline
def _hop_drawn(clocks: Clocks, variable: int, start: int, end: int) -> None:
    """The places of the ghosts that hop are noted in the spent part of `picked`, and they are dropped at the end."""
    operator, hop, noted = clocks.run.tables.operator[variable], start, start
    _pick(clocks, variable, clocks.stencils.first[operator], start, end)
    _move(clocks, operator, start, end)
    while True:
        if clocks.plan.is_compact[variable]:
            hop = _count(clocks, variable, clocks.compact[variable], hop, end)
        else:
            hop = _count(clocks, variable, clocks.run.x[variable], hop, end)
        if hop == end:
            break
        if _count_haunted(clocks, variable, hop):
            clocks.picked[noted], noted = clocks.picked[hop], noted + 1
        hop += 1
    for k in range(start, noted):
        at = clocks.picked[k]
        if at < clocks.first[variable] + clocks.size[variable] and ghosts_in(clocks, variable, clocks.position[at]):
            drop_ghost(clocks, variable, at)


@seldom
def hop_busy(clocks: Clocks, variable: int, hops: int) -> None:
    """Make some hops."""
    clocks.fullest = int(min(clocks.plan.cap[variable], clocks.plan.cap[len(clocks.size) + variable] + 1.0))
    while hops > 0 and clocks.size[variable]:
        start, end = drawn_ahead(clocks, hops)
        if clocks.plan.is_compact[variable] and len(clocks.alias.plain) <= _SMALL_GRID:
            end = _hop_on_small_grid(clocks, variable, start, end)
        else:
            _hop_drawn(clocks, variable, start, end)
        hops, clocks.unused = hops - (end - start), clocks.unused - (end - start)
    if passes_caps(clocks.plan, variable, float(clocks.fullest), clocks.fullest - 1.0):
        raise_bounds(clocks, variable, float(clocks.fullest), clocks.fullest - 1.0)
