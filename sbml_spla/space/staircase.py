"""The staircase of faces between two sets of grid cells, and how those faces join up."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sbml_spla.sidecar.settings import Grid
from sbml_spla.space.parts import Couplings, Interface, Wall
from sbml_spla.space.surface import Facets, Seams, smooth_normals, surface_couplings, true_areas
from sbml_spla.space.tiling import Mask

_PASSES = 20
_INNER, _OUTER = 1, 2
_NONE, _FLAT, _CONVEX, _CONCAVE = range(4)

# Direction 2k points down axis k, and 2k + 1 up it. So d ^ 1 is the opposite of d.
_VECTORS = np.kron(np.eye(3), [[-1.0], [1.0]])


@dataclass(frozen=True, eq=False)
class _Lattice:
    """The grid with one more layer of cells all round, flattened."""

    state: NDArray[np.int8]
    number: NDArray[np.int32]
    """The cell that each place stands for, or -1 beyond a wall."""
    place: NDArray[np.intp]
    """Of each cell."""
    strides: NDArray[np.intp]
    """By direction."""


@dataclass(frozen=True, eq=False)
class _Faces:
    """Faces in the order of their cell and then their direction."""

    cell: NDArray[np.intp]
    direction: NDArray[np.intp]
    beyond: NDArray[np.int32]
    widths: NDArray[np.float64]
    """(faces, 3): of the cell."""

    def width(self, face: NDArray[np.intp], direction: NDArray[np.intp]) -> NDArray[np.float64]:
        return self.widths[face, direction // 2]


@dataclass(frozen=True, eq=False)
class _Joins:
    """For each face and each direction along it: the next face, and how the surface turns to reach it."""

    face: NDArray[np.intp]
    turn: NDArray[np.int8]
    onward: NDArray[np.intp]
    """The direction in which the way goes on along the next face."""


def staircase(grid: Grid, depth: float, inner: Mask, outer: Mask, walls: bool) -> Interface:
    """Return the smooth surface between `inner` and `outer`, with the walls of the box if `walls`."""
    lattice = _lattice(grid, inner, outer, walls)
    faces = _faces(lattice, grid, depth)
    facets = _facets(faces, grid)
    joins = _joins(lattice, faces)
    crease = _creases(faces, joins)
    once = (joins.turn != _NONE) & (np.arange(len(faces.cell))[:, None] < joins.face)
    face, direction = np.nonzero(once & ~crease)
    seams = _seams(faces, joins, face, direction)

    normal = smooth_normals(facets, seams, _passes(grid))
    normal[faces.beyond < 0] = _VECTORS[faces.direction[faces.beyond < 0]]
    area = true_areas(facets, normal, seams)
    around = _around_corners(faces, joins, crease)
    longer = around[face, direction] + around[joins.face[face, direction], joins.onward[face, direction] ^ 1]
    folds = _across_creases(faces, joins, *np.nonzero(once & crease & (joins.turn == _CONCAVE)))
    couplings = Couplings.joined([surface_couplings(facets, seams, normal, area, longer), folds])

    half = faces.width(np.arange(len(area)), faces.direction) / 2
    distance = half * area / np.linalg.norm(facets.vector, axis=1)
    return Interface(Wall(faces.cell, area, distance, facets.centre[:, : inner.ndim]), faces.beyond, couplings)


def _passes(grid: Grid) -> int:
    """Return how long to smooth. The steps of flat cells are wider, by the ratio of their sides."""
    widths = [float(np.median(np.diff(edges))) for edges in grid.edges if len(edges) > 2] or [1.0]
    return round(_PASSES * min(max(widths) / min(widths), 5))


def _lattice(grid: Grid, inner: Mask, outer: Mask, walls: bool) -> _Lattice:
    number = np.arange(inner.size, dtype=np.int32).reshape(inner.shape)
    for axis, periodic in enumerate(grid.periodic):
        layer = [(int(axis == each),) * 2 for each in range(inner.ndim)]
        number = np.pad(number, layer, "wrap") if periodic else np.pad(number, layer, constant_values=-1)
    states = np.append(
        _INNER * inner.ravel().view(np.int8) + _OUTER * outer.ravel().view(np.int8), np.int8(_OUTER * walls)
    )
    interior = np.pad(np.ones(inner.shape, bool), 1)
    strides = np.kron([np.prod(number.shape[axis + 1 :], dtype=np.intp) for axis in range(inner.ndim)], [-1, 1])
    return _Lattice(states[number.ravel()], number.ravel(), np.flatnonzero(interior), strides)


def _faces(lattice: _Lattice, grid: Grid, depth: float) -> _Faces:
    inner = lattice.place[lattice.state[lattice.place] == _INNER]
    row, direction = np.nonzero(np.column_stack([lattice.state[inner + s] == _OUTER for s in lattice.strides]))
    cell = lattice.number[inner[row]].astype(np.intp)
    widths = np.full((len(cell), 3), depth)
    for axis, index in enumerate(np.unravel_index(cell, [len(edges) - 1 for edges in grid.edges])):
        widths[:, axis] = np.diff(grid.edges[axis])[index]
    return _Faces(cell, direction, lattice.number[inner[row] + lattice.strides[direction]], widths)


def _facets(faces: _Faces, grid: Grid) -> Facets:
    outward = _VECTORS[faces.direction]
    centre = (1 + outward) * faces.widths / 2
    for axis, index in enumerate(np.unravel_index(faces.cell, [len(edges) - 1 for edges in grid.edges])):
        centre[:, axis] += grid.edges[axis][index]
    return Facets(faces.cell, outward * faces.widths.prod(axis=1, keepdims=True) / faces.widths, centre)


def _joins(lattice: _Lattice, faces: _Faces) -> _Joins:
    outward, along = faces.direction[:, None], np.arange(len(lattice.strides))
    here = lattice.place[faces.cell][:, None]
    tangent = outward // 2 != along // 2
    beside = here + lattice.strides
    diagonal = beside + np.where(tangent, lattice.strides[outward], 0)
    next_to, across = lattice.state[beside], lattice.state[diagonal]
    turns = [~tangent, next_to == _OUTER, across == _INNER, (next_to == _INNER) & (across == _OUTER)]
    turn = np.select(turns, [_NONE, _CONVEX, _CONCAVE, _FLAT], _NONE).astype(np.int8)
    bends = [turn == _CONVEX, turn == _CONCAVE]
    cell = lattice.number[np.select(bends, [here, diagonal], beside)].astype(np.intp)
    key = 6 * cell + np.select(bends, [along, along ^ 1], outward)
    face = np.where(turn == _NONE, 0, np.searchsorted(6 * faces.cell + faces.direction, key))
    return _Joins(face, turn, np.select(bends, [outward ^ 1, outward], along))


def _creases(faces: _Faces, joins: _Joins) -> Mask:
    """Find the real edges and corners.

    Where the staircase of a smooth surface turns, one of the two runs is a single cell long. So a turn between two
    longer runs is meant, and so is one between two walls of the box.
    """
    bent = (joins.turn == _CONVEX) | (joins.turn == _CONCAVE)
    behind = joins.turn[:, np.arange(joins.turn.shape[1]) ^ 1] == _FLAT
    ahead = joins.turn[joins.face, joins.onward] == _FLAT
    wall = faces.beyond < 0
    return np.asarray(bent & ((behind & ahead) | (wall[:, None] & wall[joins.face])))


def _seams(faces: _Faces, joins: _Joins, face: NDArray[np.intp], direction: NDArray[np.intp]) -> Seams:
    other, onward = joins.face[face, direction], joins.onward[face, direction]
    edge = np.cross(_VECTORS[faces.direction[face]], _VECTORS[direction]) * faces.widths[face]
    step = (_VECTORS[direction] * faces.widths[face] + _VECTORS[onward] * faces.widths[other]) / 2
    return Seams(np.column_stack([face, other]), edge, step)


def _around_corners(faces: _Faces, joins: _Joins, crease: Mask) -> NDArray[np.float64]:
    """Return how much further back a cell's centroid is, seen from each direction, for its face round a crease."""
    folded = np.where(crease & (joins.turn == _CONVEX), faces.width(joins.face, joins.onward) / 2, 0)
    return folded[:, np.arange(folded.shape[1]) ^ 1]


def _across_creases(faces: _Faces, joins: _Joins, face: NDArray[np.intp], direction: NDArray[np.intp]) -> Couplings:
    """Couple the two cells at a concave crease, as if it were unfolded."""
    other, seams = joins.face[face, direction], _seams(faces, joins, face, direction)
    width, distance = np.linalg.norm(seams.edge, axis=1), np.abs(seams.step).sum(axis=1)
    return Couplings(faces.cell[face], faces.cell[other], width, distance)
