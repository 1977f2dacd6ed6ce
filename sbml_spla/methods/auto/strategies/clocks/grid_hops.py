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

_BITS = 24  # of a uniform number that choose the direction, after those that choose the molecule
_DIRECTION = (1 << _BITS) - 1
_SMALL_GRID = 8192  # edges, whose table stays in the fastest cache


@inline
def _move(clocks: Clocks, variable: int, start: int, end: int) -> None:
    stencils, position, drawn, left, reached = (
        clocks.stencils,
        clocks.position,
        clocks.drawn,
        clocks.left,
        clocks.reached,
    )
    operator, first = clocks.run.tables.operator[variable], clocks.first[variable]
    kind, offset, width = stencils.kind[operator], stencils.first[operator], clocks.alias.width[operator]
    offsets, scale = stencils.offsets, float(clocks.size[variable] << _BITS)
    for hop in range(start, end):
        scaled = int(drawn[hop] * scale)
        at = first + (scaled >> _BITS)
        left[hop] = here = position[at]
        column = (scaled & _DIRECTION) * width >> _BITS
        position[at] = reached[hop] = here + offsets[offset + int(kind[here]) * width + column]


@inline
def _count(clocks: Clocks, variable: int, counts: Any, start: int, end: int) -> int:
    """Return the first hop that may be a ghost's, or `end`."""
    left, reached, most = clocks.left, clocks.reached, clocks.fullest
    while start < end:
        here, there = left[start], reached[start]
        if may_have_ghosts(clocks, variable, here):
            break
        counts[here] -= 1
        counts[there] = count = counts[there] + 1
        most, start = max(int(count), most), start + 1
    clocks.fullest = most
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
    here, most = position[picked[start]], clocks.fullest
    while True:
        position[picked[start]] = there = targets[here * width + columns[start]]
        counts[here] -= 1
        counts[there] = count = counts[there] + 1
        most, start = max(int(count), most), start + 1
        if start == end:
            break
        here = position[picked[start]]
        if may_have_ghosts(clocks, variable, here):
            break
    clocks.fullest = most
    return start


@inline
def _hop_on_small_grid(clocks: Clocks, variable: int, start: int, end: int) -> int:
    """Hop a compact species. Return how far `drawn` has been used: a ghost that is picked is the last."""
    operator, first = clocks.run.tables.operator[variable], clocks.first[variable]
    for block in range(start // WIDTH, (end + WIDTH - 1) // WIDTH):
        scaled = blocks(clocks.drawn)[block] * float(clocks.size[variable])
        column = floor((scaled - floor(scaled)) * clocks.alias.width[operator])
        store_whole(clocks.picked, block * WIDTH, floor(scaled) + first)
        store_whole(clocks.reached, block * WIDTH, column + clocks.alias.offset[operator])
    while start < end:
        if is_ghost(clocks, variable, clocks.position[clocks.picked[start]]):
            drop_ghost(clocks, variable, clocks.picked[start])
            return start + 1
        start = _move_and_count(clocks, variable, start, end)
    return end


@inline
def _hop_drawn(clocks: Clocks, variable: int, start: int, end: int) -> None:
    """The places of the ghosts that hop are noted in the spent part of `left`, and they are dropped at the end."""
    _move(clocks, variable, start, end)
    hop, noted = start, start
    while True:
        if clocks.plan.is_compact[variable]:
            hop = _count(clocks, variable, clocks.compact[variable], hop, end)
        else:
            hop = _count(clocks, variable, clocks.run.x[variable], hop, end)
        if hop == end:
            break
        if _count_haunted(clocks, variable, hop):
            clocks.left[noted], noted = int(clocks.drawn[hop] * clocks.size[variable]), noted + 1
        hop += 1
    for k in range(start, noted):
        at = clocks.first[variable] + clocks.left[k]
        if clocks.left[k] < clocks.size[variable] and ghosts_in(clocks, variable, clocks.position[at]):
            drop_ghost(clocks, variable, at)


@seldom
def hop_busy(clocks: Clocks, variable: int, hops: int) -> None:
    """Make some hops."""
    clocks.fullest = 0
    while hops > 0 and clocks.size[variable]:
        start, end = drawn_ahead(clocks, hops)
        if clocks.plan.is_compact[variable] and len(clocks.alias.plain) <= _SMALL_GRID:
            end = _hop_on_small_grid(clocks, variable, start, end)
        else:
            _hop_drawn(clocks, variable, start, end)
        hops, clocks.unused = hops - (end - start), clocks.unused - (end - start)
    if passes_caps(clocks.plan, variable, float(clocks.fullest), clocks.fullest - 1.0):
        raise_bounds(clocks, variable, float(clocks.fullest), clocks.fullest - 1.0)
