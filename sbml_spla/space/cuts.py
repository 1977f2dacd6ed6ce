"""The jagged surface on which a formula parts the vertices of a mesh: one facet for each edge that it cuts."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from sbml_spla.space.parts import Couplings, Interface, Wall
from sbml_spla.space.simplices import edge_keys
from sbml_spla.space.surface import Facets, Seams, smooth_normals, surface_couplings, true_areas
from sbml_spla.space.tiling import Mask

_PASSES = 30


def cut_surface(
    points: NDArray[np.float64], cells: NDArray[np.int64], edges: Couplings, thickness: float, inner: Mask, outer: Mask
) -> Interface:
    """Return the smooth surface between the vertices `inner` and `outer`. `edges` are all the mesh's, in order."""
    forward = inner[edges.first] & outer[edges.second]
    crossing = forward | (outer[edges.first] & inner[edges.second])
    cut, forward = edges.select(crossing), forward[crossing]
    inside, beyond = np.where(forward, cut.first, cut.second), np.where(forward, cut.second, cut.first)
    spatial = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
    vector = (spatial[beyond] - spatial[inside]) * (cut.area / cut.distance)[:, None]
    facets = Facets(inside, vector, (spatial[inside] + spatial[beyond]) / 2)

    side = inner.astype(np.int8) - outer
    crossed = cells[inner[cells].any(axis=1) & outer[cells].any(axis=1)]
    seams = _seams(spatial, crossed, side, edge_keys(cut.first, cut.second, len(points)), thickness)
    normal = smooth_normals(facets, seams, _PASSES)
    area = true_areas(facets, normal)
    real = area > 0
    along = surface_couplings(facets, seams, normal)
    distance = cut.distance / 2 * area / np.where(real, cut.area, 1)
    faces = Wall(inside, area, distance, facets.centre[:, : points.shape[1]]).select(real)
    return Interface(
        faces, beyond[real], along.select(np.isin(along.first, inside[real]) & np.isin(along.second, inside[real]))
    )


def _seams(
    points: NDArray[np.float64],
    cells: NDArray[np.int64],
    side: NDArray[np.int8],
    keys: NDArray[np.int64],
    thickness: float,
) -> Seams:
    """Return a seam for each two cut edges of an element that share a vertex. `keys` name the cut edges."""
    corners = range(cells.shape[1])
    triples = np.array([(i, *pair) for i in corners for pair in combinations(corners, 2) if i not in pair])
    hub, one, other = (cells[:, column].ravel() for column in triples.T)
    joined = (side[hub] * side[one] < 0) & (side[one] == side[other])
    centre = np.repeat(points[cells].mean(axis=1), len(triples), axis=0)[joined]
    hub, one, other = hub[joined], one[joined], other[joined]
    spoke, step = points[one] - points[hub], (points[other] - points[one]) / 2
    plane = np.cross(spoke, step)
    if cells.shape[1] == 4:
        edge = centre - (points[hub] + points[one] + points[other]) / 3
    else:
        edge = thickness * plane / np.linalg.norm(plane, axis=1, keepdims=True)
    edge *= (side[hub] * np.sign(np.einsum("ij,ij->i", edge, plane)))[:, None]
    facets = [np.searchsorted(keys, edge_keys(hub, end, len(points))) for end in (one, other)]
    return Seams(np.column_stack(facets), edge, step)
