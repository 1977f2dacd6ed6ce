"""Diffusion as a symmetric graph, and the linear problems that are solved on it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

Array = NDArray[np.float64]
Labels = NDArray[np.int64]

# A factorisation fills in as the square of the graph's cross-section. Beyond this many subvolumes across, or in a
# graph with more edges than a plane grid has, conjugate gradients are quicker.
_WIDEST_FACTORED, _PLANE_EDGES = 150, 2.05
_REGULARISATION = 1e-11  # of the leave rates: it makes the matrix definite, far below its smallest eigenvalue
_PATCH, _MOST_PATCHES = 40, 1500  # subvolumes in a patch of the preconditioner, whose factors must stay small
_RESIDUAL = 3e-3  # the solutions guide and estimate, and need not be exact


def renumbered(*keys: NDArray[np.integer] | NDArray[np.bool_]) -> Labels:
    """Number the distinct combinations of some keys, none of them negative, from 0 and in order."""
    labels = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        combined = labels * (int(key.max(initial=0)) + 1) + key
        labels = np.unique(combined, return_inverse=True)[1].astype(np.int64)
    return labels


def summation(labels: Labels) -> sparse.csr_array:
    """Return the matrix that sums the subvolumes of each label."""
    return sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))


def sums_by(labels: Labels, values: Array, count: int = 0) -> Array:
    """Return the sum of the values with each label, for at least `count` labels."""
    return np.asarray(np.bincount(labels, values, count), float)


def row_sums_by(labels: Labels, rows: Array) -> Array:
    """Return the same for each row of a small array."""
    count = labels.max() + 1
    return sums_by((labels + count * np.arange(len(rows))[:, None]).ravel(), rows.ravel()).reshape(-1, count)


def means_by(labels: Labels, weights: Array, values: Array) -> Array:
    """Return the weighted mean of the values with each label: 0 where they weigh nothing."""
    total = np.bincount(labels, weights)
    return np.bincount(labels, weights * values) / np.where(total > 0, total, 1)


@dataclass(frozen=True, eq=False)
class Laplacian:
    """A molecule hops from i to j at ``conductance / mass[i]``. Each edge stands once."""

    first: Labels
    second: Labels
    conductance: Array
    mass: Array

    @functools.cached_property
    def degree(self) -> Array:
        """The conductance of each subvolume's edges together."""
        size = len(self.mass)
        return sums_by(self.first, self.conductance, size) + sums_by(self.second, self.conductance, size)

    @property
    def leave_rate(self) -> float:
        """The mean over the molecules of an even state."""
        return float(self.degree.sum() / self.mass[self.degree > 0].sum())

    @functools.cached_property
    def adjacency(self) -> sparse.csr_array:
        """The conductances, as a symmetric matrix."""
        ends = np.concatenate([self.first, self.second]), np.concatenate([self.second, self.first])
        return sparse.csr_array((np.tile(self.conductance, 2), ends), shape=(len(self.mass),) * 2)

    @functools.cached_property
    def components(self) -> Labels:
        """The connected part to which each subvolume belongs."""
        return np.asarray(csgraph.connected_components(self.adjacency, directed=False)[1], np.int64)

    @functools.cached_property
    def distances(self) -> Array:
        """The hops to each subvolume from one far end of its part."""
        distances = np.zeros(len(self.mass))
        for _ in range(2):
            order = np.lexsort((-distances, self.components))
            ends = order[np.flatnonzero(np.diff(self.components[order], prepend=-1))]
            distances = csgraph.dijkstra(self.adjacency, unweighted=True, indices=ends, min_only=True)
        return distances

    @functools.cached_property
    def is_slender(self) -> bool:
        """Whether factorising is the quicker way to solve."""
        if len(self.first) <= _PLANE_EDGES * len(self.mass):
            return True
        lengths = np.ones(self.components.max() + 1)
        np.maximum.at(lengths, self.components, self.distances)
        return bool((np.bincount(self.components) / lengths).max() <= _WIDEST_FACTORED)

    def inflow(self, profile: Array) -> Array:
        """Return the net flow into each subvolume, under a profile of concentrations."""
        return np.asarray(self.adjacency @ profile - self.degree * profile)

    def within(self, labels: Labels) -> Laplacian:
        """Return the graph without the edges between different labels."""
        kept = labels[self.first] == labels[self.second]
        return Laplacian(self.first[kept], self.second[kept], self.conductance[kept], self.mass)

    def deviations(self, values: Array, labels: Labels) -> Array:
        """Return columns of values less their means over each label."""
        return np.stack([column - means_by(labels, self.mass, column)[labels] for column in values.T], axis=1)

    def _solver(self, rate: float) -> Callable[[Array], Array]:
        diagonal = np.where(self.degree > 0, self.degree * (1 + _REGULARISATION), self.mass == 0) + rate * self.mass
        matrix = sparse.diags_array(np.where(diagonal > 0, diagonal, 1.0)) - self.adjacency
        if not self.is_slender:
            return functools.partial(_conjugate_gradients, sparse.csr_array(matrix), self._preconditioner(matrix))
        return _factorised(matrix)

    def _preconditioner(self, matrix: sparse.csr_array) -> Callable[[Array], Array]:
        """Add to the inverse diagonal the exact solution on small patches, which takes out the slow modes."""
        size = len(self.mass)
        seeds = np.random.default_rng(0).choice(size, min(size // _PATCH + 1, _MOST_PATCHES), replace=False)
        nearest = csgraph.dijkstra(self.adjacency, True, seeds, True, True, min_only=True)[2]
        patches = summation(renumbered(np.where(nearest >= 0, nearest, size + self.components)))
        solve, inverse = _factorised(patches @ matrix @ patches.T), 1 / matrix.diagonal()[:, None]
        spread = sparse.csr_array(patches.T)
        return lambda residual: residual * inverse + spread @ solve(patches @ residual)

    @functools.cached_property
    def solve(self) -> Callable[[Array], Array]:
        """From columns of inflows, which add up to 0 in each part, to the profiles that carry them off."""
        return self._solver(0.0)

    def steady_profiles(self, sources: Array) -> Array:
        """Return the profiles, of mean 0, that diffusion makes of columns of sources and an even loss."""
        balanced = self.deviations(sources, self.components) * self.mass[:, None]
        return self.deviations(self.solve(balanced), self.components)

    def blurred(self, sources: Array, rate: float) -> Array:
        """Return columns of values, each spread as far as a molecule gets that decays at `rate`."""
        return rate * self._solver(rate)(sources * self.mass[:, None])


def _factorised(matrix: sparse.csr_array) -> Callable[[Array], Array]:
    options = {"SymmetricMode": True, "DiagPivotThresh": 0.0}
    solve: Callable[[Array], Array] = splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", options=options).solve
    return solve


def _conjugate_gradients(matrix: sparse.csr_array, precondition: Callable[[Array], Array], right: Array) -> Array:
    """Solve for all columns at once. SciPy's takes one, at five times the cost."""
    solution, residual = np.zeros_like(right), right.copy()
    direction = precondition(residual)
    size = np.einsum("ij,ij->j", residual, direction)
    enough = _RESIDUAL**2 * size
    for _ in range(len(right)):
        if (size <= enough).all():
            break
        image = matrix @ direction
        curvature = np.einsum("ij,ij->j", direction, image)
        step = np.divide(size, curvature, out=np.zeros_like(size), where=size > enough)
        solution += step * direction
        residual -= step * image
        scaled = precondition(residual)
        last, size = size, np.einsum("ij,ij->j", residual, scaled)
        direction = scaled + size / np.where(last > 0, last, 1) * direction
    return solution
