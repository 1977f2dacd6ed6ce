"""Diffusion of few molecules: each takes a Poisson number of hops, which is exact for any length of time.

Molecules are walked in batches, one hop a pass, and those that are done drop out without a branch. So the processor
overlaps the hops of many molecules, and never has to guess how many one will take.
"""

import math

import numpy as np

from sbml_spla.codegen.jit import (
    Call,
    Floats,
    Floats2,
    Ints,
    Struct,
    Words,
    Words2,
    aligned_zeros,
    entry,
    inline,
    kernel,
    seldom,
)
from sbml_spla.codegen.jit.arithmetic import ceil, select
from sbml_spla.codegen.jit.lanes import WIDTH, any_lane, blocks, zero_like
from sbml_spla.engine.driving.threads import BLOCKS_PER_CHUNK, CHUNK, Worker, WorkItem, share_out
from sbml_spla.engine.random.samplers import exponential_of
from sbml_spla.engine.random.streams import uniform_lanes
from sbml_spla.engine.state.run import Run
from sbml_spla.engine.transport.alias import AliasTable, alias_table_of, hop_by_alias, hop_evenly
from sbml_spla.engine.transport.stencils import Stencils, stencils_of
from sbml_spla.methods.auto.selection import costs
from sbml_spla.methods.auto.selection.coupling import Coupling, coupling_of
from sbml_spla.methods.auto.strategies.diffusion.scheme import Move, Scheme
from sbml_spla.methods.auto.strategy import Context
from sbml_spla.system.system import System

LONGEST_WALK = 16.0  # mean hops in one go; the tail of the table below is then under 1e-17
_TERMS = 64
_BATCH = 512
_LARGE_GRID = 120_000  # edges, whose table outgrows the cache, so that a stencil is quicker
_HOP = 1 << 32  # a walking molecule is one integer: hops to go times this, plus its subvolume


class Walk(Struct):
    """The walk of one species: first every chunk sends its molecules, then every chunk collects."""

    stateful = False
    variable: int
    collecting: int
    cumulative: Floats  # the distribution function of the number of hops
    arrivals: Floats2  # (threads, subvolumes)


class Walker(Struct):
    """The argument of `walk_chunk`."""

    stateful = False
    run: Run
    item: WorkItem
    alias: AliasTable
    stencils: Stencils  # with no operators, unless the grid is large
    walk: Walk
    streams: Words2
    walking: Ints
    arrived: Ints
    numbers: Floats


def new_walker(system: System, run: Run, item: WorkItem, walk: Walk, streams: Words2) -> Walker:
    """Return one thread's walker."""
    room, alias = _BATCH + 2 * WIDTH, alias_table_of(system)
    tables = {"alias": alias, "stencils": stencils_of(system) if len(alias.plain) > _LARGE_GRID else Stencils()}
    scratch = {"walking": aligned_zeros(room, np.int64), "arrived": aligned_zeros(room, np.int64)}
    return Walker(run=run, item=item, walk=walk, streams=streams, numbers=aligned_zeros(room), **tables, **scratch)


@kernel
def set_mean_hops(walk: Walk, mean: float) -> None:
    """Tabulate the Poisson distribution."""
    term, total = exponential_of(-mean), 0.0
    for hops in range(_TERMS):
        total += term
        term *= mean / (hops + 1)
        last = hops == _TERMS - 1 or (hops > mean and term < 1e-17)
        walk.cumulative[hops] = 1.0 if last else total
        if last:
            return


@inline
def _draw_hops(walker: Walker, count: int, stream: Words) -> None:
    cumulative, numbers = walker.walk.cumulative, blocks(walker.numbers)
    for block in range((count + WIDTH - 1) // WIDTH):
        u = uniform_lanes(stream)
        hops, term = zero_like(u), 0
        while any_lane(u > cumulative[term]):
            for _ in range(4):
                hops += select(u > cumulative[term], 1.0, 0.0)
                term += cumulative[term] < 1.0
        numbers[block] = hops


@inline
def _sort(walker: Walker, molecule: int, going: int, done: int) -> tuple[int, int]:
    """Append a molecule to the walking or to the arrived."""
    walker.walking[going] = walker.arrived[done] = molecule
    further = molecule >= _HOP
    return going + further, done + 1 - further


@seldom
def _hop_by_stencil(walker: Walker, operator: int, count: int, done: int) -> tuple[int, int]:
    stencils, walking, numbers, going = walker.stencils, walker.walking, walker.numbers, 0
    kind, first, width = stencils.kind[operator], stencils.first[operator], walker.alias.width[operator]
    for k in range(count):
        offset = stencils.offsets[first + int(kind[walking[k] & (_HOP - 1)]) * width + int(numbers[k] * width)]
        going, done = _sort(walker, walking[k] + offset - _HOP, going, done)
    return going, done


@kernel
def _walk_batch(walker: Walker, count: int, stream: Words) -> None:
    alias, walking, numbers = walker.alias, walker.walking, walker.numbers
    operator = walker.run.tables.operator[walker.walk.variable]
    offset, width, start = alias.offset[operator], alias.width[operator], alias.start[operator]
    by_stencil = len(walker.stencils.first) > 0 and walker.stencils.first[operator] >= 0
    _draw_hops(walker, count, stream)
    going, done = 0, 0
    for k in range(count):
        going, done = _sort(walker, walking[k] + int(numbers[k]) * _HOP, going, done)
    while going:
        for block in range((going + WIDTH - 1) // WIDTH):
            blocks(numbers)[block] = uniform_lanes(stream)
        if by_stencil:
            going, done = _hop_by_stencil(walker, operator, going, done)
            continue
        before, going = going, 0
        for k in range(before):
            here = walking[k] & (_HOP - 1)
            if width:
                there = hop_evenly(alias, offset, width, here, numbers[k])
            else:
                there = hop_by_alias(alias, start, here, numbers[k])
            going, done = _sort(walker, walking[k] - here - _HOP + there, going, done)
    arrivals = walker.walk.arrivals[walker.item.thread]
    for k in range(count):
        arrivals[walker.arrived[k]] += 1.0


@inline
def _send(walker: Walker, counts: Floats, chunk: int) -> None:
    walking, stream, batch = walker.walking, walker.streams[chunk], 0
    for block in range(chunk * BLOCKS_PER_CHUNK, min((chunk + 1) * BLOCKS_PER_CHUNK, len(blocks(counts)))):
        if not any_lane(blocks(counts)[block] > 0.0):
            continue
        for subvolume in range(block * WIDTH, (block + 1) * WIDTH):
            molecules = int(counts[subvolume])
            while True:
                for k in range(WIDTH):  # one vector store, whatever the count
                    walking[batch + k] = subvolume
                batch += min(molecules, WIDTH)
                molecules -= WIDTH
                if batch >= _BATCH:
                    _walk_batch(walker, batch, stream)
                    batch = 0
                if molecules <= 0:
                    break
    if batch:
        _walk_batch(walker, batch, stream)


@inline
def _collect(walk: Walk, counts: Floats, chunk: int) -> None:
    arrivals = blocks(walk.arrivals)
    for block in range(chunk * BLOCKS_PER_CHUNK, min((chunk + 1) * CHUNK, len(counts)) // WIDTH):
        total = zero_like(arrivals[0, block])
        for thread in range(len(arrivals)):
            total += arrivals[thread, block]
            arrivals[thread, block] = zero_like(total)
        blocks(counts)[block] = total


@entry
def walk_chunk(walker: Walker) -> int:
    """Send off a chunk's molecules, or collect those that have arrived in it."""
    counts = walker.run.x[walker.walk.variable]
    if walker.walk.collecting:
        _collect(walker.walk, counts, walker.item.chunk)
    else:
        _send(walker, counts, walker.item.chunk)
    return 0


class Walks(Struct):
    """The argument of `price_walk` and `move_by_walk`."""

    stateful = False
    run: Run
    coupling: Coupling
    move: Move
    worker: Worker
    task: int
    walk: Walk


@entry
def price_walk(walks: Walks) -> int:
    """Set the cost, which is that of the hops."""
    move = walks.move
    hops, lanes = walks.coupling.top_rate[move.variable] * move.length, len(walks.run.x[move.variable])
    once = costs.WALK + move.molecules * costs.WALKED_MOLECULE + lanes * costs.WALKED_SUBVOLUME
    cost = ceil(hops / LONGEST_WALK) * once + move.molecules * hops * costs.WALKED_HOP
    move.cost = cost if walks.coupling.counted[move.variable] else math.inf
    return 0


@entry
def move_by_walk(walks: Walks) -> int:
    """Take one walk."""
    move, walk, rate = walks.move, walks.walk, walks.coupling.top_rate[walks.move.variable]
    move.covered = move.length
    if move.molecules == 0.0:
        return 0
    move.covered /= ceil(rate * move.length / LONGEST_WALK + 1e-300)
    set_mean_hops(walk, rate * move.covered)
    walk.variable = move.variable
    for collecting in range(2):
        walk.collecting = collecting
        share_out(walks.worker, walks.task)
    return 0


class WalkScheme(Scheme):
    """For few molecules."""

    name = "walk"
    per_molecule = True

    @classmethod
    def supports(cls, context: Context) -> bool:
        """Only whole molecules can walk."""
        return bool(coupling_of(context.system).counted[context.run.tables.mobile].any())

    def price(self) -> Call:
        """Return the call that sets the cost."""
        self._walks = Walks(run=self.context.run, coupling=coupling_of(self.context.system), move=self.move)
        return price_walk.bind(self._walks)

    def bind(self, streams: Words2) -> Call:
        """Return the call that moves a species."""
        walks, pool, system = self._walks, self.context.pool, self.context.system
        walk = Walk(cumulative=np.zeros(_TERMS), arrivals=aligned_zeros((len(pool.workers), walks.run.x.shape[1])))
        walks.worker, walks.walk = pool.workers[0], walk
        walks.task = pool.add_task(lambda item: walk_chunk.bind(new_walker(system, walks.run, item, walk, streams)))
        return move_by_walk.bind(walks)
