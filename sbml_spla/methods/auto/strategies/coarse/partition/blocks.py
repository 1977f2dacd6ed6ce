"""A division of the subvolumes into blocks, and the smaller system that those form."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sbml_spla.methods.auto.strategies.coarse.partition.bisection import Generation
from sbml_spla.methods.auto.strategies.coarse.partition.couplings import hops_between
from sbml_spla.methods.auto.strategies.coarse.partition.geometry import Geometry
from sbml_spla.methods.auto.strategies.coarse.partition.guides import Guide
from sbml_spla.methods.auto.strategies.coarse.partition.laplacian import (
    Array,
    Labels,
    Laplacian,
    means_by,
    renumbered,
    summation,
)
from sbml_spla.system.system import Pooling, System, Transport

_SLIVER = 0.3  # a piece with less than this part of the largest in its slab is joined to a neighbour
_THINNEST = 1e-6  # of a guide's range: a smaller difference is rounding
_LATER = 0.1  # the weight in the couplings of any pattern but the first, since it may not matter at all
_NEARLY = 0.9  # two layers of a grid are just one edge apart


@dataclass(frozen=True, eq=False)
class Slabs:
    """The levels of a guide at which blocks are cut."""

    guide: Guide
    cuts: Array

    @functools.cached_property
    def labels(self) -> Labels:
        """Each subvolume's slab."""
        return np.asarray(np.searchsorted(self.cuts, self.guide.order), np.int64)

    @functools.cached_property
    def _ranges(self) -> tuple[Array, Array]:
        low, high = np.full(len(self.cuts) + 1, np.inf), np.full(len(self.cuts) + 1, -np.inf)
        np.minimum.at(low, self.labels, self.guide.order)
        np.maximum.at(high, self.labels, self.guide.order)
        return low, high

    def halved(self) -> Slabs:
        """Cut each slab in the middle of its range, which is at a jump in the guide if that is large."""
        low, high = self._ranges
        middles = ((low + high) / 2)[high - low > _THINNEST * np.ptp(self.guide.order)]
        return Slabs(self.guide, np.union1d(self.cuts, middles))

    def _edge_lengths(self, graph: Laplacian) -> Array:
        """Return the typical drop in the guide along an edge of each slab."""
        potential = self.guide.potential
        drops = np.abs(potential[graph.first] - potential[graph.second])
        slab = self.labels[np.concatenate([graph.first, graph.second, np.arange(len(potential))])]
        drops, weights = (np.concatenate([a, a, 0 * potential]) for a in (drops, graph.conductance * drops))
        return means_by(slab, weights, drops)

    def resolved(self, graph: Laplacian) -> NDArray[np.bool_]:
        """Return, for each cut, whether the slabs on its two sides are together as thick as an edge is long."""
        (low, high), length = self._ranges, self._edge_lengths(graph)
        return np.asarray(high[1:] - low[:-1] > _NEARLY * np.minimum(length[1:], length[:-1]))


class Blocks:
    """The subvolumes that share a part of the geometry, a slab of each guide, and a compact block."""

    def __init__(self, geometry: Geometry, slabs: Sequence[Slabs] = (), compact: Sequence[Generation] = ()) -> None:
        self.geometry, self.slabs, self.compact = geometry, tuple(slabs), tuple(compact)
        self.labels = renumbered(geometry.parts, *(each.labels for each in slabs))
        if compact:
            pieces = renumbered(self.labels, compact[-1].labels)
            self.labels = _without_slivers(pieces, self.labels, geometry.graph) if slabs else pieces
        self.count = int(self.labels.max()) + 1
        self.summation = summation(self.labels)

    @classmethod
    def single(cls, geometry: Geometry) -> Blocks:
        """Return a block for each subvolume."""
        cells = np.arange(len(geometry.share))
        return cls(geometry, (), [Generation(cells, np.full(len(cells), np.inf), np.zeros(len(cells)))])

    def with_slabs(self, slabs: Sequence[Slabs]) -> Blocks:
        """Return the same compact blocks, cut into other slabs."""
        return Blocks(self.geometry, slabs, self.compact)

    def enclosing(self, labels: Labels) -> Labels:
        """Return, for each block, the label that its subvolumes share."""
        shared = np.zeros(self.count, np.int64)
        shared[self.labels] = labels
        return shared

    def summed(self, rows: Array | NDArray[np.bool_]) -> Array:
        """Return rows over the subvolumes as sums over each block."""
        return np.asarray((self.summation @ rows.T).T)

    def pooled(self, system: System, state: Array) -> Array:
        """Return a state on the blocks: a species' sum, and the mean of anything else."""
        means = ~np.array([variable.is_species for variable in system.network.variables], bool)
        pooled = self.summed(state)
        for row in np.flatnonzero(means):
            uniform = np.ptp(state[row]) == 0  # it must stay the same to the bit, since a trigger may compare it
            pooled[row] = state[row, 0] if uniform else means_by(self.labels, system.share, state[row])
        return pooled

    def system(self, fine: System, state: Array, coefficient: Array) -> System:
        """Return the system of the blocks, from a state of the subvolumes and with these diffusion coefficients."""
        home, faces = np.unique(self.labels[fine.home], axis=0, return_inverse=True)
        measures = {id(each): self.summed(each) for each in {id(each): each for each in fine.measure}.values()}
        fields = [self._field(fine, *each, faces.ravel()) for each in zip(fine.fields, fine.pooling, strict=True)]
        return replace(
            fine,
            fields=np.reshape(fields, (len(fields), self.count + len(home))),
            home=home,
            initial=self.pooled(fine, state),
            lives=self.summed(fine.lives) > 0,
            present={},
            stimuli=None,
            changing_transport=None,
            regions=(),
            in_slabs=bool(self.slabs),
            share=self.summed(fine.share),
            measure=tuple(measures[id(each)] for each in fine.measure),
            transport=Transport(self._hops, fine.transport.operator, coefficient),
        )

    def _field(self, fine: System, field: Array, pooling: Pooling, faces: Labels) -> Array:
        inside, across = field[: fine.subvolumes], field[fine.subvolumes :]
        if pooling is Pooling.SUM:
            return np.concatenate([self.summed(inside), np.bincount(faces, across)])
        if pooling is Pooling.MEAN:
            on_faces = means_by(faces, np.ones(len(faces)), across)
            return np.concatenate([means_by(self.labels, fine.share, inside), on_faces])
        pooled = _inverse(self.summed(_inverse(inside)))
        # A face takes the value of the side on which it finds the region.
        one = np.unique(faces, return_index=True)[1]
        sides = fine.home[one]
        found = sides[np.arange(len(one)), np.argmax(inside[sides] == across[one, None], axis=1)]
        return np.concatenate([pooled, np.where(across[one] != 0, pooled[self.labels[found]], 0.0)])

    @property
    def fastest_hops(self) -> float:
        """The highest rate at which a block is left, for a coefficient of 1."""
        return max(float(hops.sum(axis=1).max()) for hops in self._hops)

    def thickened(self) -> Blocks | None:
        """Return the blocks without the cut of the last guide across which hops are fastest, if it has several."""
        *others, slabs = self.slabs
        hops, slab = max(self._hops, key=lambda each: each.sum(axis=1).max()).tocoo(), self.enclosing(slabs.labels)
        across = slab[hops.row] != slab[hops.col]
        if len(slabs.cuts) < 2 or not across.any():
            return None
        fastest = np.argmax(across * hops.data * np.bincount(hops.row, hops.data)[hops.row])
        here, there = slab[hops.row[fastest]], slab[hops.col[fastest]]
        return self.with_slabs([*others, Slabs(slabs.guide, np.delete(slabs.cuts, here - (there < here)))])

    @functools.cached_property
    def _hops(self) -> tuple[sparse.csr_array, ...]:
        cuts = [(slabs.labels, slabs.guide.potential) for slabs in self.slabs]
        cuts += [(child.labels, parent.mode) for parent, child in pairwise(self.compact)]
        operators = self.geometry.operators
        if len(cuts) == 1:  # a single cut matches its profile as it is
            return tuple(hops_between(graph, self.labels, cuts, ()) for graph in operators)
        return tuple(hops_between(graph, self.labels, cuts, self._profiles(graph)) for graph in operators)

    def _profiles(self, graph: Laplacian) -> list[tuple[float, Array]]:
        """Return those that the couplings are to reproduce, with weights. Each spoils the fit of the others."""
        if not self.slabs:
            return [(1.0, each.mode) for each in self.compact[:1]]
        first, *later = (slabs.guide for slabs in self.slabs)
        lesser = [*first.others(graph), *(guide.potential for guide in later)]
        return [*((1.0, each) for each in first.profiles(graph)), *((_LATER, each) for each in lesser)]


def _inverse(values: Array) -> Array:
    return np.divide(1.0, values, out=np.zeros_like(values), where=values != 0)


def _without_slivers(pieces: Labels, slab: Labels, graph: Laplacian) -> Labels:
    """Join each small piece of a slab to the large one that it touches most. Its hops would be needlessly fast."""
    volume, largest = np.bincount(pieces, graph.mass), np.zeros(slab.max() + 1)
    np.maximum.at(largest, slab, volume[pieces])
    large = volume[pieces] >= _SLIVER * largest[slab]
    edges = graph.within(slab).adjacency.tocoo()
    joining = ~large[edges.row] & large[edges.col]
    ends = pieces[edges.row[joining]], pieces[edges.col[joining]]
    contact = sparse.csr_array((edges.data[joining], ends), shape=(len(volume),) * 2)
    target = np.where(np.diff(contact.indptr) > 0, contact.argmax(axis=1), np.arange(len(volume)))
    return renumbered(target[pieces])
