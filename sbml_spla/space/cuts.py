"""The jagged surface on which a formula parts the vertices of a mesh: one facet for each edge that it cuts."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from sbml_spla.sidecar.meshes import element_sizes
from sbml_spla.space.parts import Interface, Wall
from sbml_spla.space.simplices import edge_keys, gradients
from sbml_spla.space.surface import Facets, Seams, smooth_normals, surface_couplings, true_areas
from sbml_spla.space.tiling import Mask

_PASSES = 30
_EVENING = 3  # some facets overhang, and their own projection is negative


def cut_surface(
    points: NDArray[np.float64], cells: NDArray[np.int64], thickness: float, inner: Mask, outer: Mask
) -> Interface:
    """Return the smooth surface between the subvolumes of the vertices `inner` and `outer`."""
    crossed = cells[inner[cells].any(axis=1) & outer[cells].any(axis=1)]
    spatial = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
    element, a, b = np.nonzero(inner[crossed][:, :, None] & outer[crossed][:, None, :])
    ends = crossed[element, a], crossed[element, b]
    keys, leader, edge = np.unique(edge_keys(*ends, len(points)), return_index=True, return_inverse=True)
    inside, beyond = ends[0][leader], ends[1][leader]

    # Within an element, the subvolumes of corners a and b meet on the vector area size · (∇φb − ∇φa) / corners.
    gradient, share = gradients(spatial, crossed), element_sizes(points, crossed) * thickness / cells.shape[1]
    vector = np.zeros((len(keys), 3))
    np.add.at(vector, edge, share[element, None] * (gradient[element, b] - gradient[element, a]))
    facets = Facets(inside, vector, (spatial[inside] + spatial[beyond]) / 2)
    seams = _seams(spatial, crossed, inner.astype(np.int8) - outer, keys, thickness)

    normal = smooth_normals(facets, seams, _PASSES)
    area = true_areas(facets, normal, seams, _EVENING)
    rise = np.einsum("ij,ij->i", spatial[beyond] - spatial[inside], normal)
    distance = np.maximum(rise, 0.3 * np.linalg.norm(points[beyond] - points[inside], axis=1)) / 2
    faces = Wall(inside, area, distance, facets.centre[:, : points.shape[1]])
    return Interface(faces, beyond, surface_couplings(facets, seams, normal, area))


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
