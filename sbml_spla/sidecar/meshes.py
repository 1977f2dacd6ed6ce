"""Triangle and tetrahedron meshes, read with meshio and checked."""

import contextlib
import io
import math
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_spla.sidecar.entry import Entry
from sbml_spla.sidecar.files import File, read_arrays
from sbml_spla.sidecar.settings import Mesh

SELF_CONTAINED = (".msh", ".vtk", ".vtu", ".mesh", ".meshb", ".stl", ".off", ".ply", ".obj", ".npz")

_LABELS = ("label", "labels", "gmsh:physical", "medit:ref", "cell_tags", "tetgen:ref", "region", "subdomains")
_FLAT = 1e-10


def read_mesh(file: File) -> Mesh:
    """Return the mesh in a file."""
    if file.suffix == ".npz":
        return from_arrays(read_arrays(file), file.entry)
    meshio = file.reader("meshio")
    if file.path is None and file.suffix not in SELF_CONTAINED:
        raise file.fault(f"cannot be read as an attachment. Use one of {', '.join(SELF_CONTAINED)}.")
    with tempfile.TemporaryDirectory() as folder, file.reading("a mesh"):
        path = file.path or Path(folder, "mesh" + file.suffix)
        if file.path is None:
            path.write_bytes(file.content)
        # meshio prints a line for each format that it tries, and takes .msh for ANSYS before Gmsh.
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            mesh = meshio.read(path, "gmsh" if b"$MeshFormat" in file.content[:4096] else None)
    return from_meshio(mesh, file.entry)


def from_meshio(mesh: Any, entry: Entry) -> Mesh:
    """Return the elements of the highest dimension in a ``meshio.Mesh``."""
    dimension = max((block.dim for block in mesh.cells if len(block.data)), default=0)
    if dimension < 2:
        raise entry.fault("has no triangles or tetrahedra. Mesh its surface or its volume.")
    blocks = {i: block for i, block in enumerate(mesh.cells) if block.dim == dimension and len(block.data)}
    for block in blocks.values():
        if not block.type.startswith(("triangle", "tetra")):
            raise entry.fault(f'has elements of the type "{block.type}". Mesh it with triangles or tetrahedra only.')
    arrays = {"points": mesh.points, "cells": np.concatenate([b.data[:, : dimension + 1] for b in blocks.values()])}
    if name := _label_data(mesh.cell_data):
        arrays["labels"] = np.concatenate([np.ravel(mesh.cell_data[name][i]) for i in blocks])
    return from_arrays(arrays, entry)


def from_arrays(arrays: Mapping[str, Any], entry: Entry) -> Mesh:
    """Return the mesh with these ``points``, ``cells`` and, if given, ``labels``."""
    try:
        points, cells = (
            np.array(arrays["points"], dtype=float),
            np.array(arrays["cells"]).astype(np.int64, casting="same_kind"),
        )
        labels = np.array(arrays["labels"], dtype=np.int64).reshape(len(cells)) if "labels" in arrays else None
        fits = points.ndim == cells.ndim == 2 and 3 <= cells.shape[1] <= points.shape[1] + 1 <= 4
        fits = fits and cells.min() >= 0 and cells.max() < len(points) and bool(np.isfinite(points).all())
    except (KeyError, TypeError, ValueError):
        fits = False
    if not fits:
        raise entry.fault("is not a mesh. It needs finite points, and cells that each list three or four of them.")
    if cells.shape[1] == 3 and points.shape[1] == 3 and np.ptp(points[:, 2]) <= _FLAT * np.ptp(points[:, :2]):
        points = points[:, :2]
    _check_elements(points, cells, entry)
    return Mesh(points, cells, labels)


def element_sizes(points: NDArray[np.float64], cells: NDArray[np.integer]) -> NDArray[np.float64]:
    """Return the length, area or volume of each segment, triangle or tetrahedron."""
    spans = points[cells[:, 1:]] - points[cells[:, :1]]
    if spans.shape[1] == spans.shape[2]:
        return np.asarray(np.abs(np.linalg.det(spans)) / math.factorial(spans.shape[1]))
    normal = spans[:, 0] if spans.shape[1] == 1 else np.cross(spans[:, 0], spans[:, 1]) / 2
    return np.asarray(np.linalg.norm(normal, axis=1))


def _label_data(cell_data: Mapping[str, Any]) -> str | None:
    whole = [name for name, blocks in cell_data.items() if all(np.asarray(b).dtype.kind in "iu" for b in blocks)]
    return next((name for name in _LABELS if name in cell_data), whole[0] if len(whole) == 1 else None)


def _check_elements(points: NDArray[np.float64], cells: NDArray[np.int64], entry: Entry) -> None:
    extent = np.ptp(points[cells], axis=1).max(axis=1)
    flat = np.flatnonzero(element_sizes(points, cells) <= _FLAT * extent ** (cells.shape[1] - 1))
    if len(flat):
        kind, size = ("triangle", "area") if cells.shape[1] == 3 else ("tetrahedron", "volume")
        place = ", ".join(f"{value:g}" for value in points[cells[flat[0]]].mean(axis=0))
        raise entry.fault(
            f"has a degenerate element: {kind} {flat[0]}, at ({place}), has no {size} ({len(flat)} in all). "
            "Remove it, or make the mesh again."
        )
    rows = np.sort(cells, axis=1)
    rows = rows[np.lexsort(rows.T)]
    if repeated := int(np.all(rows[1:] == rows[:-1], axis=1).sum()):
        raise entry.fault(
            f"lists {repeated} elements twice, as Gmsh does for one in two physical groups. Put each in one group."
        )
