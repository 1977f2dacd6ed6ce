"""Diffusion of many molecules: how many cross each edge is drawn for sixteen subvolumes at once.

One *round* moves each molecule along each edge with probability rate × δ, which is the matrix E = I + Qδ. Letting a
random share of the molecules sit rounds out gives the Taylor polynomial of exp(Qδ):

    order 1: E        order 2: I/2 + E²/2        order 3: I/3 + E/2 + E³/6

Molecules stay independent, so their noise is that of true diffusion; none is lost, no count is negative, and the
equilibrium is exact on any graph.
"""

import numpy as np
from numpy.typing import NDArray

from sbml_spla.codegen.jit import (
    Call,
    Floats,
    Floats2,
    Ints2,
    Nodes,
    Struct,
    Words,
    Words2,
    aligned_zeros,
    entry,
    inline,
)
from sbml_spla.codegen.jit.arithmetic import ceil, smaller, sqrt
from sbml_spla.codegen.jit.lanes import WIDTH, Real, any_lane, blocks, gather, zero_like
from sbml_spla.codegen.memo import per_object
from sbml_spla.engine.driving.threads import BLOCKS_PER_CHUNK, Worker, WorkItem, share_out
from sbml_spla.engine.random.samplers import LARGE_MEAN, binomial
from sbml_spla.engine.state.run import Run
from sbml_spla.engine.state.tables import padded
from sbml_spla.methods.auto.control import WORST_SHARE, StepControl
from sbml_spla.methods.auto.selection import costs
from sbml_spla.methods.auto.selection.coupling import Coupling, coupling_of
from sbml_spla.methods.auto.selection.findings import Findings
from sbml_spla.methods.auto.strategies.diffusion.scheme import Move, Scheme
from sbml_spla.system.system import System

_STEPS_BETWEEN_PAUSES = 4  # each pause costs one round more
_WORST_HOPS = tuple(WORST_SHARE ** (1 / order) for order in (1, 2, 3))  # the part of its hops that counts


class Edges(Struct):
    """The hop matrices in *slots*: slot k of a block holds the k-th edge of each of its subvolumes."""

    stateful = False
    out_start: Ints2  # (operators, blocks + 1): a block's first slot of outgoing edges
    rate: Floats
    in_start: Ints2
    source: Nodes  # for each incoming edge, its place among the operator's outgoing ones; or the place of a 0


class Round(Struct):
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


class BulkTask(Struct):
    """The argument of `bulk_chunk`."""

    stateful = False
    run: Run
    item: WorkItem
    edges: Edges
    current: Round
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


@inline
def sitting_out(order: int, round_: int) -> float:
    """The chance that a molecule which has moved in every round so far sits out from this one on."""
    if order == 2:
        return 0.5 if round_ == 0 else 0.0
    if order == 3:
        return 1 / 3 if round_ == 0 else 0.75 if round_ == 1 else 0.0
    return 0.0


@inline
def _some(current: Round, stream: Words, molecules: Real, chance: Real) -> Real:
    return binomial(stream, molecules, chance) if current.counted else molecules * chance


@inline
def _arrivals(task: BulkTask, operator: int, block: int) -> Real:
    edges, current = task.edges, task.current
    total, crossed = blocks(current.moving)[block], current.crossing[1 - (current.round & 1)]
    for slot in range(edges.in_start[operator, block], edges.in_start[operator, block + 1]):
        total += gather(crossed, edges.source, slot * WIDTH)
    return total


@inline
def _depart(task: BulkTask, operator: int, block: int, moving: Real, stream: Words) -> Real:
    """Draw the multinomial numbers that leave by each edge, and return those that stay."""
    edges, current = task.edges, task.current
    crossing, rates = blocks(current.crossing[current.round & 1]), blocks(edges.rate)
    step, offset = current.step * task.run.tables.coefficient[current.variable], 1 - edges.out_start[operator, 0]
    occupied, undecided = any_lane(moving != 0.0), zero_like(moving) + 1.0
    for slot in range(edges.out_start[operator, block], edges.out_start[operator, block + 1]):
        leaving = zero_like(moving)
        if occupied:
            chance = rates[slot] * step
            leaving = _some(current, stream, moving, smaller(chance / undecided, 1.0))
            moving, undecided = moving - leaving, undecided - chance
        crossing[slot + offset] = leaving
    return moving


@entry
def bulk_chunk(task: BulkTask) -> int:
    """Take in the last round's arrivals, and send off this round's departures."""
    current, chunk = task.current, task.item.chunk
    counts, stream = blocks(task.run.x[current.variable]), task.streams[chunk]
    operator, phase = task.run.tables.operator[current.variable], current.round % current.order
    resting_chance = sitting_out(current.order, phase)
    for block in range(chunk * BLOCKS_PER_CHUNK, min((chunk + 1) * BLOCKS_PER_CHUNK, len(counts))):
        resting = counts[block]
        moving = _arrivals(task, operator, block) if current.round else zero_like(resting)
        if current.round == current.rounds:
            counts[block] = resting + moving
            continue
        if phase == 0:
            moving, resting = moving + resting, zero_like(resting)
        if resting_chance > 0.0:
            stopping = _some(current, stream, moving, resting_chance)
            moving, resting = moving - stopping, resting + stopping
        counts[block] = resting
        blocks(current.moving)[block] = _depart(task, operator, block, moving, stream)
    return 0


class Bulk(Struct):
    """The argument of `price_bulk` and `move_bulk`."""

    stateful = False
    run: Run
    control: StepControl
    findings: Findings
    coupling: Coupling
    move: Move
    worker: Worker
    task: int
    current: Round


@inline
def _steps_of_order(bulk: Bulk, order: int) -> float:
    length, control = bulk.move.length, bulk.control
    most, growth = bulk.coupling.top_rate[bulk.move.variable] * length, bulk.findings.front_growth * length
    hops = max(bulk.findings.hop_rate[bulk.move.variable] * length, most * _WORST_HOPS[order - 1])
    steps = max(most, hops / control.bulk_hops[order - 1], growth / control.bulk_growth[order - 1], 1.0)
    return float(ceil(steps - 1e-9))


@inline
def _fewest_rounds(bulk: Bulk) -> tuple[float, int]:
    """Return the number of steps and their order that take the fewest rounds."""
    first, second, third = _steps_of_order(bulk, 1), _steps_of_order(bulk, 2), _steps_of_order(bulk, 3)
    if first <= min(2.0 * second, 3.0 * third):
        return first, 1
    return (second, 2) if 2.0 * second <= 3.0 * third else (third, 3)


@entry
def price_bulk(bulk: Bulk) -> int:
    """Set the cost, which is highest where a few molecules cross each edge, and else does not depend on the counts."""
    tables, variable = bulk.run.tables, bulk.move.variable
    start = tables.hop_start[tables.operator[variable]]
    steps, order = _fewest_rounds(bulk)
    draws = ((start[tables.subvolumes] - start[0]) / tables.subvolumes + 1.0) * len(bulk.run.x[variable])
    crossing = bulk.move.molecules * bulk.coupling.top_rate[variable] * bulk.move.length / (steps * draws)
    terms = crossing + 3.0 * sqrt(crossing) if crossing < LARGE_MEAN else 0.0
    bulk.move.cost = steps * order * (costs.BULK_ROUND + draws * (costs.BINOMIAL + terms * costs.SEARCHED_TERM))
    return 0


@entry
def move_bulk(bulk: Bulk) -> int:
    """Take a few steps."""
    move, current = bulk.move, bulk.current
    steps, current.order = _fewest_rounds(bulk)
    taken = int(min(steps, _STEPS_BETWEEN_PAUSES))
    current.variable, current.counted = move.variable, bulk.coupling.counted[move.variable]
    current.step, current.rounds = move.length / steps, taken * current.order
    for round_ in range(current.rounds + 1):
        current.round = round_
        share_out(bulk.worker, bulk.task)
    move.covered = move.length if taken == steps else taken * current.step
    return 0


class BulkScheme(Scheme):
    """For many molecules, and for continuous species."""

    name = "bulk"

    def price(self) -> Call:
        """Return the call that sets the cost."""
        context = self.context
        self._bulk = Bulk(run=context.run, control=context.control, findings=context.findings, move=self.move)
        self._bulk.coupling = coupling_of(context.system)
        return price_bulk.bind(self._bulk)

    def bind(self, streams: Words2) -> Call:
        """Return the call that moves a species."""
        bulk, pool, edges = self._bulk, self.context.pool, edges_of(self.context.system)
        slots = 1 + int((edges.out_start[:, -1] - edges.out_start[:, 0]).max())
        current = Round(moving=aligned_zeros(bulk.run.x.shape[1]), crossing=aligned_zeros((2, WIDTH * slots)))
        shared = {"run": bulk.run, "edges": edges, "current": current, "streams": streams}
        bulk.worker, bulk.current = pool.workers[0], current
        bulk.task = pool.add_task(lambda item: bulk_chunk.bind(BulkTask(item=item, **shared)))
        return move_bulk.bind(bulk)
