"""VTK's XML format for an unstructured grid, which every VTK reader takes and which can leave masked cells out."""

import base64
import os
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np
from numpy.typing import NDArray

from sbml_spla.space.layout import Layout

_VERTEX = 1
_BOXES = {1: 3, 2: 9, 3: 12}  # by axes: line, quadrilateral, hexahedron
_SIMPLICES = {2: 3, 3: 5, 4: 10}  # by corners: line, triangle, tetrahedron
_CORNERS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]])
_TYPES = {"<f8": "Float64", "<i8": "Int64", "|u1": "UInt8"}
_FILE = 'type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64"'


class UnstructuredGrid:
    """The subvolumes of a layout: cells on a grid, and points on a mesh or graph."""

    def __init__(self, layout: Layout) -> None:
        points, cells, kind = _boxes(layout) if layout.kind == "grid" else _simplices(layout)
        points = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
        self._data = "CellData" if layout.kind == "grid" else "PointData"
        self._piece = (
            f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">\n'
            f"<Points>\n{_array('points', points, '<f8', components=3)}</Points>\n<Cells>\n"
            + _array("connectivity", cells, "<i8")
            + _array("offsets", cells.shape[1] * np.arange(1, len(cells) + 1), "<i8")
            + _array("types", np.full(len(cells), kind), "|u1")
            + "</Cells>\n"
        )

    def write(self, path: Path, arrays: Iterable[tuple[str, NDArray[Any]]]) -> None:
        """Write a file with these values by subvolume."""
        with path.open("w", encoding="utf-8") as stream:
            stream.write(f'<?xml version="1.0"?>\n<VTKFile {_FILE} compressor="vtkZLibDataCompressor">\n')
            stream.write(f"<UnstructuredGrid>\n{self._piece}<{self._data}>\n")
            stream.writelines(_array(name, values, "<f8") for name, values in arrays)
            stream.write(f"</{self._data}>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")
            stream.flush()
            os.fsync(stream.fileno())


def _boxes(layout: Layout) -> tuple[NDArray[np.float64], NDArray[np.int64], int]:
    assert layout.index is not None
    axes, lattice = len(layout.edges), [len(edges) for edges in layout.edges]
    lowest = np.ravel_multi_index(np.unravel_index(layout.index, layout.shape), lattice)
    steps = np.ravel_multi_index(tuple(_CORNERS[: 2**axes, :axes].T), lattice)
    used, cells = np.unique(lowest[:, None] + steps, return_inverse=True)
    points = [edges[index] for edges, index in zip(layout.edges, np.unravel_index(used, lattice), strict=True)]
    return np.stack(points, axis=1), cells.reshape(len(lowest), -1), _BOXES[axes]


def _simplices(layout: Layout) -> tuple[NDArray[np.float64], NDArray[np.int64], int]:
    if layout.cells is None or not len(layout.cells):
        return layout.position, np.arange(len(layout.volume))[:, None], _VERTEX
    return layout.position, layout.cells, _SIMPLICES[layout.cells.shape[1]]


def _array(name: str, values: NDArray[Any], dtype: str, components: int = 1) -> str:
    """Return an array as one compressed block, after the header that gives its sizes."""
    raw = np.ascontiguousarray(values, dtype).tobytes()
    block = zlib.compress(raw, 1)
    sizes = np.array([1, len(raw), len(raw), len(block)], "<u8").tobytes()
    text = (base64.b64encode(sizes) + base64.b64encode(block)).decode()
    shape = f' NumberOfComponents="{components}"' if components > 1 else ""
    return f'<DataArray type="{_TYPES[dtype]}" Name={quoteattr(name)}{shape} format="binary">{text}</DataArray>\n'
