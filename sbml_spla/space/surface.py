"""The smooth surface that a jagged one stands for: its true area, and diffusion along it.

The faces between two sets of cells zigzag, and overstate a sphere's area by half however fine the cells are. Averaged
over a few neighbours, though, their vector areas point along the true normal. Each face is projected on the plane
with that normal, and the projections tile the smooth surface.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sbml_spla.space.balance import balanced
from sbml_spla.space.parts import Couplings

_LEAST_COSINE = 0.02


@dataclass(frozen=True, eq=False)
class Facets:
    """The faces of a jagged surface. Vectors have three components."""

    cell: NDArray[np.integer]
    """The cell on the inner side."""
    vector: NDArray[np.float64]
    """Area times outward normal."""
    centre: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Seams:
    """The edges at which two facets meet, each listed once. Real creases are left out: smoothing stops there."""

    facets: NDArray[np.integer]
    """(seams, 2)"""
    edge: NDArray[np.float64]
    """The edge as a vector, directed so that ``edge × normal`` points from the first facet to the second."""
    step: NDArray[np.float64]
    """From the first facet's centre to the second's."""


def smoothed(values: NDArray[np.float64], seams: Seams, passes: int) -> NDArray[np.float64]:
    """Return values by facet after they have diffused across the seams for some `passes`. Their sum is kept."""
    from scipy.sparse import csr_array

    count = len(values)
    degree = np.bincount(seams.facets.ravel(), minlength=count)
    ends = seams.facets.T.ravel(), seams.facets.T[::-1].ravel()
    flow = csr_array((1 / (1 + np.maximum(degree[ends[0]], degree[ends[1]])), ends), shape=(count, count))
    stay = (1 - flow.sum(axis=1)).reshape(count, *[1] * (values.ndim - 1))
    for _ in range(passes):
        values = flow @ values + stay * values
    return values


def smooth_normals(facets: Facets, seams: Seams, passes: int) -> NDArray[np.float64]:
    """Return the unit normal of the smooth surface at each facet."""
    mean = smoothed(facets.vector, seams, passes)
    # On a speck of a cell or two the vector areas cancel, and each face keeps its own direction.
    cancelled = np.linalg.norm(mean, axis=1) < 0.01 * np.linalg.norm(facets.vector, axis=1)
    return _unit(np.where(cancelled[:, None], facets.vector, mean))


def true_areas(facets: Facets, normal: NDArray[np.float64], seams: Seams, evening: int = 0) -> NDArray[np.float64]:
    """Return the area of each facet's projection along `normal`, evened out by some passes of smoothing."""
    projected = np.einsum("ij,ij->i", facets.vector, normal)
    least = _LEAST_COSINE * np.linalg.norm(facets.vector, axis=1)
    return np.asarray(np.maximum(smoothed(projected, seams, evening) if evening else projected, least))


def surface_couplings(
    facets: Facets,
    seams: Seams,
    normal: NDArray[np.float64],
    area: NDArray[np.float64],
    longer: NDArray[np.float64] | None = None,
) -> Couplings:
    """Return the couplings of diffusion along the smooth surface.

    The facets of a cell that hang together make one patch. Two patches exchange through the projection of the seams
    that they share, over the projected distance between their centroids, plus any `longer` way for that seam.
    """
    patch = _patches(facets, seams)
    to_centroid = (_sum(patch, area[:, None] * facets.centre) / _sum(patch, area[:, None]))[patch] - facets.centre
    apart = np.flatnonzero(facets.cell[seams.facets[:, 0]] != facets.cell[seams.facets[:, 1]])
    if not len(apart):
        return Couplings.joined([])
    first, second = seams.facets[apart].T
    across = _unit(normal[first] + normal[second])
    offset = seams.step[apart] + to_centroid[second] - to_centroid[first]
    offset -= across * np.einsum("ij,ij->i", offset, across)[:, None]
    flux = np.cross(seams.edge[apart], across)

    pairs, pair, sign = _pairs(patch[first], patch[second], offset)
    shared = np.bincount(pair)
    offset, flux = _sum(pair, sign * offset) / shared[:, None], _sum(pair, sign * flux)
    detour = np.zeros(len(pairs)) if longer is None else np.bincount(pair, longer[apart]) / shared

    # Where the patches are skewed, their neighbours alone cannot balance, and the diagonals take up the rest.
    diagonals, reach = _diagonals(pairs, offset)
    pairs, offset = np.concatenate([pairs, diagonals]), np.concatenate([offset, reach])
    flux, detour = np.concatenate([flux, 0 * reach]), np.pad(detour, (0, len(reach)))
    distance = np.linalg.norm(offset, axis=1)
    real = distance > 1e-9 * np.linalg.norm(seams.step[apart], axis=1).min()
    conductance = balanced(
        pairs[real],
        offset[real],
        flux[real],
        4 * np.bincount(patch, area).astype(float),
        _unit(_sum(patch, area[:, None] * normal)),
    )
    cell = np.empty(patch.max() + 1, facets.cell.dtype)
    cell[patch] = facets.cell
    one, other = cell[pairs[real]].T
    couplings = Couplings(one, other, conductance * distance[real], (distance + detour)[real])
    return couplings.select((conductance > 1e-9 * conductance.max(initial=0)) & (one != other))


def _diagonals(pairs: NDArray[np.intp], offset: NDArray[np.float64]) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Return the patches that are no neighbours but have two in common, and the offsets between them."""
    from scipy.sparse import csr_array, triu

    def matrix(values: NDArray[np.float64]) -> csr_array:
        return csr_array((values, tuple(pairs.T)), shape=(pairs.max() + 1,) * 2)

    linked = matrix(np.ones(len(pairs)))
    linked += linked.T
    paths = linked @ linked
    paths = triu(paths - paths * (linked > 0), 1, "coo")
    twice = paths.data > 1
    first, second = paths.row[twice], paths.col[twice]
    if not len(first):
        return np.empty((0, 2), np.intp), np.empty((0, 3))
    steps = (matrix(column) - matrix(column).T for column in offset.T)
    reach = np.column_stack([(step @ linked + linked @ step).tocsr()[first, second] for step in steps])
    return np.column_stack([first, second]), reach / paths.data[twice, None]


def _patches(facets: Facets, seams: Seams) -> NDArray[np.intp]:
    """Number the sets of facets that have one cell and are joined by seams."""
    first, second = seams.facets[facets.cell[seams.facets[:, 0]] == facets.cell[seams.facets[:, 1]]].T
    patch = np.arange(len(facets.cell))
    while np.any(patch[first] != patch[second]):
        np.minimum.at(patch, first, patch[second])
        np.minimum.at(patch, second, patch[first])
    return np.unique(patch, return_inverse=True)[1]


def _pairs(
    first: NDArray[np.intp], second: NDArray[np.intp], offset: NDArray[np.float64]
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
    """Return the pairs of patches, each seam's pair, and -1 for a seam that runs against its pair."""
    sign = np.where(first < second, 1.0, -1.0)[:, None]
    key = np.minimum(first, second) * (max(first.max(), second.max()) + 1) + np.maximum(first, second)
    _, leader, pair = np.unique(key, return_index=True, return_inverse=True)
    # Two patches that meet on both sides, as on a periodic axis of two cells, make two pairs.
    opposed = np.einsum("ij,ij->i", sign * offset, (sign * offset)[leader[pair]]) < 0
    _, leader, pair = np.unique(2 * key + opposed, return_index=True, return_inverse=True)
    return np.sort(np.column_stack([first, second])[leader], axis=1), pair, sign


def _sum(group: NDArray[np.intp], rows: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.column_stack([np.bincount(group, column) for column in rows.T])


def _unit(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    length = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(length > 0, length, 1))
