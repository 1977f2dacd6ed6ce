"""From the blocks' counts back to the subvolumes.

A species that diffuses has mixed, so its molecules fall independently. One that stays put keeps its places: only as
many of its molecules as have reacted are taken out, turned into others of their family, or put in.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sbml_spla.codegen.jit import Floats, Floats2, Ints, Struct, Words, aligned_zeros, call, entry, inline, kernel
from sbml_spla.codegen.jit.arithmetic import floor, select, sqrt
from sbml_spla.codegen.jit.lanes import WIDTH, Real, zero_like
from sbml_spla.codegen.jit.lanes import blocks as in_lanes
from sbml_spla.codegen.memo import per_object
from sbml_spla.engine.random.samplers import binomial
from sbml_spla.engine.random.streams import random_bits, uniform
from sbml_spla.engine.state.tables import tables_of
from sbml_spla.kinetics.network import Kind
from sbml_spla.methods.auto.strategies.coarse.partition.blocks import Blocks
from sbml_spla.methods.auto.strategies.coarse.partition.laplacian import Array
from sbml_spla.system.system import System

_ONE_BY_ONE = 8.0  # so few molecules are drawn singly, which is exact
_FEWEST_IN_LANES = 24  # subvolumes of a block, which repay a draw for each lane
_TRACE = 1e-9  # added to weights, so that a molecule has somewhere to go where none was expected


@per_object
def families_of(system: System) -> Array:
    """Return (families, variables), with 1 for a member: counts that stay put, and that reactions interconvert."""
    tables, variables = tables_of(system), system.network.variables
    stays = system.network.counted & (tables.operator < 0)
    links = sparse.lil_array((len(variables), len(variables)))
    for first, last in zip(tables.change_start, tables.change_start[1:], strict=False):
        rows, amounts = tables.change_variable[first:last], tables.change_amount[first:last]
        for taken in rows[stays[rows] & (amounts < 0)]:
            for made in rows[stays[rows] & (amounts > 0)]:
                links[taken, made] = system.measure[taken] is system.measure[made]
    family = csgraph.connected_components(links, directed=False)[1]
    return np.asarray((family == np.unique(family[stays])[:, None]) & stays, float)


class Draw(Struct):
    """Some molecules for each block, to be shared among its subvolumes."""

    stateful = False
    stream: Words
    start: Ints  # per block, into `cells`
    cells: Ints
    totals: Floats  # per block
    weights: Floats  # these three are per subvolume
    available: Floats  # empty, or the molecules from which they are taken
    drawn: Floats
    lanes: Floats2  # scratch space


@inline
def _taken(stream: Words, wanted: float, here: float, weight: float, others: float, rest: float) -> float:
    """How many of the `wanted` molecules are among those `here`, given the number and the weight of all the others."""
    taken = 0.0
    if wanted <= _ONE_BY_ONE:
        for k in range(int(wanted)):
            elsewhere = rest * max(1.0 - (k - taken) / others, 0.0)
            taken += uniform(stream) * (elsewhere + weight * (here - taken)) < weight * (here - taken)
    elif here <= _ONE_BY_ONE:
        for k in range(int(here)):
            taken += uniform(stream) * (rest + weight * (here - k)) < weight * (wanted - taken)
    else:
        chance = min(wanted * weight / (rest + weight * here), 1.0)
        mean, shrink = here * chance, sqrt(others / (others + here - 1.0))
        taken = floor(mean + shrink * (binomial(stream, here, chance) - mean) + uniform(stream))
    return max(min(taken, min(wanted, here)), wanted - others)


@inline
def _load_weights(draw: Draw, first: int, last: int) -> Real:
    for lane in range(WIDTH):
        draw.lanes[0, lane] = draw.weights[draw.cells[first + lane]] if first + lane < last else 0.0
    return in_lanes(draw.lanes)[0, 0]


@kernel
def _draw_in_lanes(draw: Draw, wanted: float, first: int, last: int) -> None:
    """Share molecules among the lanes, and then in each among its subvolumes.

    `drawn` first holds each one's part of its lane's weight up to there, which is its chance on the way back.
    """
    sums, rest = zero_like(in_lanes(draw.lanes)[0, 0]), 0.0
    for start in range(first, last, WIDTH):
        weights = _load_weights(draw, start, last)
        sums += weights
        in_lanes(draw.lanes)[0, 0] = select(weights > 0.0, weights / sums, 0.0)
        for lane in range(min(WIDTH, last - start)):
            draw.drawn[draw.cells[start + lane]] = draw.lanes[0, lane]
    in_lanes(draw.lanes)[1, 0] = sums
    for lane in range(WIDTH):
        rest += draw.lanes[1, lane]
        draw.lanes[1, lane] = draw.lanes[1, lane] / rest if rest > 0.0 else 0.0
    for lane in range(WIDTH - 1, -1, -1):
        draw.lanes[1, lane] = binomial(draw.stream, wanted, draw.lanes[1, lane])
        wanted -= draw.lanes[1, lane]
    left = in_lanes(draw.lanes)[1, 0]
    for start in range(last - 1 - (last - 1 - first) % WIDTH, first - 1, -WIDTH):
        for lane in range(WIDTH):
            draw.lanes[0, lane] = draw.drawn[draw.cells[start + lane]] if start + lane < last else 0.0
        in_lanes(draw.lanes)[0, 0] = taken = binomial(draw.stream, left, in_lanes(draw.lanes)[0, 0])
        left -= taken
        for lane in range(min(WIDTH, last - start)):
            draw.drawn[draw.cells[start + lane]] = draw.lanes[0, lane]


@entry
def draw_molecules(draw: Draw) -> int:
    """Fill in `drawn`: multinomially, or hypergeometrically if molecules are `available`."""
    limited = len(draw.available) > 0
    for block in range(len(draw.totals)):
        wanted, rest, others = draw.totals[block], 0.0, 0.0
        if not limited and draw.start[block + 1] - draw.start[block] > _FEWEST_IN_LANES:
            _draw_in_lanes(draw, wanted, draw.start[block], draw.start[block + 1])
            continue
        for k in range(draw.start[block], draw.start[block + 1]):
            here = draw.available[draw.cells[k]] if limited else 1.0 * (draw.weights[draw.cells[k]] > 0.0)
            rest, others = rest + here * draw.weights[draw.cells[k]], others + here
        for k in range(draw.start[block], draw.start[block + 1]):
            cell, taken = draw.cells[k], 0.0
            weight = draw.weights[cell]
            here = draw.available[cell] if limited else 1.0 * (weight > 0.0)
            rest, others = max(rest - here * weight, 0.0), others - here
            if wanted > 0.0 and here > 0.0:
                if others == 0.0:
                    taken = wanted
                elif limited:
                    taken = _taken(draw.stream, wanted, here, weight, others, rest)
                else:
                    taken = binomial(draw.stream, wanted, weight / (rest + weight))
            draw.drawn[cell], wanted = taken, wanted - taken
    return 0


class Spreader:
    """Spreads the states of some blocks, with the random numbers of one run."""

    def __init__(self, system: System, blocks: Blocks, stream: Words) -> None:
        self._system, self._blocks, self._stream = system, blocks, stream
        self._members = families_of(system).astype(bool)
        self._draw = Draw(stream=stream, start=blocks.summation.indptr, cells=blocks.summation.indices)
        self._draw.lanes = aligned_zeros((2, WIDTH))
        self._call = draw_molecules.bind(self._draw)

    def _drawn(self, totals: Array, weights: Array, available: Array | None = None) -> Array:
        draw = self._draw
        draw.totals, draw.weights, draw.drawn = totals, weights, np.empty(len(weights))
        draw.available = np.zeros(0) if available is None else available
        call(self._call)
        return draw.drawn

    def spread(self, pooled: Array, state: Array, weights: tuple[Array, Array], turnover: Array) -> None:
        """Bring the subvolumes' `state` up to date with the blocks'.

        The `weights` are those of when it was last up to date, and those of now. `turnover` has the
        `Turnover.chances` of each block.
        """
        blocks, stays, now = self._blocks, self._members.sum(axis=0) > 0, weights[1]
        for row, variable in enumerate(self._system.network.variables):
            if variable.kind is Kind.COUNT and not stays[row]:
                state[row] = self._drawn(pooled[row], now[row])
            elif variable.kind is Kind.CONTINUOUS:
                share = self._shared(np.ones(blocks.count), now[row])
                if not variable.is_species:
                    share *= blocks.summed(self._system.share)[blocks.labels] / self._system.share
                state[row] = pooled[row, blocks.labels] * (share if variable.is_species or np.ptp(share) > 1e-9 else 1)
        if len(self._members):
            generator = np.random.default_rng(random_bits(self._stream) % 2**64)
            for members in self._members:
                rows = np.flatnonzero(members)  # the commonest comes last, since it takes the places that are left
                rows = rows[np.argsort(pooled[rows].sum(axis=1), kind="stable")]
                chances = np.concatenate([turnover[1, rows], turnover[0, rows[:1]]])
                state[rows] = self._renewed(pooled[rows], state[rows], weights[0][rows], now[rows], chances, generator)

    def _shared(self, totals: Array, weights: Array) -> Array:
        """Return the blocks' totals shared among their subvolumes, without noise."""
        sums = self._blocks.summed(weights)
        return np.asarray((totals / np.where(sums > 0, sums, np.inf))[..., self._blocks.labels] * weights)

    def _renewed(
        self, pooled: Array, before: Array, earlier: Array, now: Array, chances: Array, generator: np.random.Generator
    ) -> Array:
        """Return a family's counts, given the chance that a molecule has left each member, and last the family.

        Molecules are taken out and put in where the expected counts say, and never by the noise in the counts.
        """
        summed, totals = self._blocks.summed, self._blocks.summed(before)
        was, due = self._shared(totals, earlier), self._shared(pooled, now)
        fallen, trace = np.maximum(was - due, 0), _TRACE * self._shared(np.ones_like(totals), now)
        least = np.maximum(np.floor(summed(fallen) + generator.random(totals.shape)), totals - pooled)
        reacted = np.clip(generator.binomial(totals.astype(np.int64), chances[:-1]), np.minimum(least, totals), totals)
        leaving = fallen + self._shared(np.maximum(reacted - summed(fallen), 0), np.minimum(was, due) + trace)
        coming = np.maximum(due - was + leaving, 0) + trace
        leaves = np.divide(leaving, was, out=np.zeros_like(was), where=was > 0) + _TRACE
        after = before - [self._drawn(*each) for each in zip(reacted, leaves, before, strict=True)]

        wanted, freed = pooled - (totals - reacted), reacted.sum(axis=0)
        gone = np.minimum(chances[-1] * totals.sum(axis=0) / np.maximum(freed, 1), 1)
        converted = np.minimum(freed - generator.binomial(freed.astype(np.int64), gone), wanted.sum(axis=0))
        places = self._drawn(converted, np.ones(before.shape[1]), (before - after).sum(axis=0))
        new = np.maximum(coming.sum(axis=0) - self._shared(converted, leaving.sum(axis=0)), 0) + trace[0]
        places = places + self._drawn(wanted.sum(axis=0) - converted, new)
        for row in range(len(before)):
            taken = self._drawn(wanted[row], coming[row] / np.maximum(coming[row:].sum(axis=0), 1e-300), places)
            after[row], places = after[row] + taken, places - taken
        return np.asarray(after)
