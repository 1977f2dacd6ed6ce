"""Diffusion of many molecules: how many cross each edge is drawn for sixteen subvolumes at once.

One *round* moves each molecule along each edge with probability rate × δ, which is the matrix E = I + Qδ. Letting a
random share of the molecules sit rounds out gives the Taylor polynomial of exp(Qδ):

    order 1: E        order 2: I/2 + E²/2        order 3: I/3 + E/2 + E³/6

Molecules stay independent, so their noise is that of true diffusion; none is lost, no count is negative, and the
equilibrium is exact on any graph.
"""

import numpy as np
from numpy.typing import NDArray

from sbml_spla.codegen.jit import Floats, Floats2, Ints2, Nodes, Struct, Words, Words2, aligned_zeros, entry, inline
from sbml_spla.codegen.jit.arithmetic import smaller
from sbml_spla.codegen.jit.lanes import WIDTH, Real, any_lane, blocks, gather, zero_like
from sbml_spla.codegen.memo import per_object
from sbml_spla.methods.auto.crew import BLOCKS_PER_CHUNK, Ticket
from sbml_spla.methods.run import Run
from sbml_spla.methods.samplers import binomial
from sbml_spla.methods.tables import padded
from sbml_spla.system.system import System


class Edges(Struct):
    """The hop matrices in *slots*: slot k of a block holds the k-th edge of each of its subvolumes."""

    stateful = False
    out_start: Ints2  # (operators, blocks + 1): a block's first slot of outgoing edges
    rate: Floats
    in_start: Ints2
    source: Nodes  # for each incoming edge, its place among the operator's outgoing ones; or the place of a 0


class Flow(Struct):
    """One round of one species. Between rounds `run.x` holds only the molecules that sit out."""

    stateful = False
    variable: int
    counted: int  # 0 for a continuous species, which takes the means
    step: float
    round: int
    rounds: int  # the last one only gathers
    order: int
    moving: Floats
    crossing: Floats2  # this round's and the last one's, by slot


class Flower(Struct):
    """The argument of `flow_chunk`."""

    stateful = False
    run: Run
    ticket: Ticket
    edges: Edges
    flow: Flow
    streams: Words2


def _slots(indptr: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.uint32]]:
    """Return each block's first slot, and the place of each entry of a sparse matrix."""
    degree = np.diff(indptr)
    widths = np.pad(degree, (0, padded(len(degree)) - len(degree))).reshape(-1, WIDTH).max(axis=1)
    start = np.concatenate([[0], np.cumsum(widths)])
    rows = np.arange(len(degree))
    first = (start[rows // WIDTH] - indptr[:-1]) * WIDTH + rows % WIDTH
    place = np.arange(indptr[-1], dtype=np.uint32)
    place *= WIDTH
    place += first.astype(np.uint32).repeat(degree)  # negative offsets wrap around, and back
    return start, place


@per_object
def edges_of(system: System) -> Edges:
    """Lay the hop matrices out."""
    out_starts, in_starts = [], []
    rates: list[Floats] = []
    sources: list[Nodes] = []
    for hops in system.transport.hops:
        start, place = _slots(hops.indptr)
        out_starts.append(start + sum(map(len, rates)) // WIDTH)
        rates.append(aligned_zeros(start[-1] * WIDTH))
        rates[-1][place] = hops.data
        # Slot 0 of `crossing` stays 0, for the lanes that have fewer edges than their block.
        incoming = type(hops)((place + np.uint32(WIDTH), hops.indices, hops.indptr), hops.shape).tocsc()
        start, place = _slots(incoming.indptr)
        in_starts.append(start + sum(map(len, sources)) // WIDTH)
        sources.append(np.zeros(start[-1] * WIDTH, np.uint32))
        sources[-1][place] = incoming.data
    rate, source = (parts[0] if len(parts) == 1 else np.concatenate(parts) for parts in (rates, sources))
    return Edges(out_start=out_starts, rate=rate, in_start=in_starts, source=source)


def make_room(flow: Flow, system: System) -> None:
    """Give a flow its scratch space."""
    starts = edges_of(system).out_start
    flow.moving = aligned_zeros(padded(system.subvolumes))
    flow.crossing = aligned_zeros((2, WIDTH * (1 + int((starts[:, -1] - starts[:, 0]).max()))))


@inline
def sitting_out(order: int, round_: int) -> float:
    """The chance that a molecule which has moved in every round so far sits out from this one on."""
    if order == 2:
        return 0.5 if round_ == 0 else 0.0
    if order == 3:
        return 1 / 3 if round_ == 0 else 0.75 if round_ == 1 else 0.0
    return 0.0


@inline
def _some(flow: Flow, stream: Words, molecules: Real, chance: Real) -> Real:
    return binomial(stream, molecules, chance) if flow.counted else molecules * chance


@inline
def _arrivals(flower: Flower, operator: int, block: int) -> Real:
    edges, flow = flower.edges, flower.flow
    total, crossed = blocks(flow.moving)[block], flow.crossing[1 - (flow.round & 1)]
    for slot in range(edges.in_start[operator, block], edges.in_start[operator, block + 1]):
        total += gather(crossed, edges.source, slot * WIDTH)
    return total


@inline
def _depart(flower: Flower, operator: int, block: int, moving: Real, stream: Words) -> Real:
    """Draw the multinomial numbers that leave by each edge, and return those that stay."""
    edges, flow = flower.edges, flower.flow
    crossing, rates = blocks(flow.crossing[flow.round & 1]), blocks(edges.rate)
    step, offset = flow.step * flower.run.tables.coefficient[flow.variable], 1 - edges.out_start[operator, 0]
    occupied, undecided = any_lane(moving != 0.0), zero_like(moving) + 1.0
    for slot in range(edges.out_start[operator, block], edges.out_start[operator, block + 1]):
        leaving = zero_like(moving)
        if occupied:
            chance = rates[slot] * step
            leaving = _some(flow, stream, moving, smaller(chance / undecided, 1.0))
            moving, undecided = moving - leaving, undecided - chance
        crossing[slot + offset] = leaving
    return moving


@entry
def flow_chunk(flower: Flower) -> int:
    """Take in the last round's arrivals, and send off this round's departures."""
    flow, chunk = flower.flow, flower.ticket.chunk
    counts, stream = blocks(flower.run.x[flow.variable]), flower.streams[chunk]
    operator, phase = flower.run.tables.operator[flow.variable], flow.round % flow.order
    resting_chance = sitting_out(flow.order, phase)
    for block in range(chunk * BLOCKS_PER_CHUNK, min((chunk + 1) * BLOCKS_PER_CHUNK, len(counts))):
        resting = counts[block]
        moving = _arrivals(flower, operator, block) if flow.round else zero_like(resting)
        if flow.round == flow.rounds:
            counts[block] = resting + moving
            continue
        if phase == 0:
            moving, resting = moving + resting, zero_like(resting)
        if resting_chance > 0.0:
            stopping = _some(flow, stream, moving, resting_chance)
            moving, resting = moving - stopping, resting + stopping
        counts[block] = resting
        blocks(flow.moving)[block] = _depart(flower, operator, block, moving, stream)
    return 0
