"""Diffusion of few molecules: each takes a Poisson number of hops, which is exact for any length of time.

Molecules are walked in batches, one hop a pass, and those that are done drop out without a branch. So the processor
overlaps the hops of many molecules, and never has to guess how many one will take.
"""

import numpy as np

from sbml_spla.codegen.jit import Floats, Floats2, Ints, Struct, Words, Words2, aligned_zeros, entry, inline, kernel
from sbml_spla.codegen.jit.arithmetic import select
from sbml_spla.codegen.jit.lanes import WIDTH, any_lane, blocks, zero_like
from sbml_spla.methods.auto.crew import BLOCKS_PER_CHUNK, CHUNK, Ticket
from sbml_spla.methods.auto.doors import Doors, through_plain, through_split
from sbml_spla.methods.run import Run
from sbml_spla.methods.samplers import exponential_of
from sbml_spla.methods.streams import uniform_lanes

LONGEST_WALK = 16.0  # mean hops in one go; the tail of the table below is then under 1e-17
_TERMS = 64
_BATCH = 512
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
    ticket: Ticket
    doors: Doors
    walk: Walk
    streams: Words2
    walking: Ints
    arrived: Ints
    numbers: Floats


def new_walk() -> Walk:
    """Return a walk whose `arrivals` are yet to be given."""
    return Walk(cumulative=np.zeros(_TERMS))


def new_walker(run: Run, ticket: Ticket, doors: Doors, walk: Walk, streams: Words2) -> Walker:
    """Return one thread's walker."""
    room = _BATCH + 2 * WIDTH
    scratch = {"walking": aligned_zeros(room, np.int64), "arrived": aligned_zeros(room, np.int64)}
    return Walker(
        run=run, ticket=ticket, doors=doors, walk=walk, streams=streams, numbers=aligned_zeros(room), **scratch
    )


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


@kernel
def _walk_batch(walker: Walker, count: int, stream: Words) -> None:
    doors, walking, numbers = walker.doors, walker.walking, walker.numbers
    operator = walker.run.tables.operator[walker.walk.variable]
    offset, width, start = doors.offset[operator], doors.width[operator], doors.start[operator]
    _draw_hops(walker, count, stream)
    going, done = 0, 0
    for k in range(count):
        going, done = _sort(walker, walking[k] + int(numbers[k]) * _HOP, going, done)
    while going:
        for block in range((going + WIDTH - 1) // WIDTH):
            blocks(numbers)[block] = uniform_lanes(stream)
        before, going = going, 0
        for k in range(before):
            here = walking[k] & (_HOP - 1)
            if width:
                there = through_plain(doors, offset, width, here, numbers[k])
            else:
                there = through_split(doors, start, here, numbers[k])
            going, done = _sort(walker, walking[k] - here - _HOP + there, going, done)
    arrivals = walker.walk.arrivals[walker.ticket.thread]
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
        _collect(walker.walk, counts, walker.ticket.chunk)
    else:
        _send(walker, counts, walker.ticket.chunk)
    return 0
