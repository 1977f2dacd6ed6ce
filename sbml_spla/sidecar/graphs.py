"""Graphs of subvolumes, from networkx or GraphML."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_spla.sidecar.entry import Entry
from sbml_spla.sidecar.files import File
from sbml_spla.sidecar.settings import AXES, Graph

Attributes = Sequence[tuple[str, Mapping[str, Any]]]
"""What each node or edge is called in a message, and its attributes."""


def read_graph(file: File) -> Graph:
    """Return the graph in a GraphML file."""
    import networkx

    with file.reading("GraphML"):
        graph = networkx.read_graphml(io.BytesIO(file.content))
    return from_networkx(graph, file.entry)


def from_networkx(graph: Any, entry: Entry) -> Graph:
    """Return a networkx graph as arrays. Subvolumes keep the order of its nodes, and edges have no direction."""
    if not len(graph):
        raise entry.fault("has no nodes. Give it one for each subvolume.")
    place = {node: i for i, node in enumerate(graph)}
    nodes = [(f'node "{n}"', _with_defaults(data, graph, "node")) for n, data in graph.nodes(data=True)]
    links = [(place[a], place[b], f'edge "{a}" to "{b}"', data) for a, b, data in graph.edges(data=True) if a != b]
    edges = [(name, _with_defaults(data, graph, "edge")) for _, _, name, data in links]
    pairs = np.array([link[:2] for link in links], dtype=np.int64).reshape(-1, 2)
    area, distance = _sizes(edges, "area", entry, zero=True), _sizes(edges, "distance", entry)
    keep = area > 0
    if graph.is_directed():
        keep &= _one_way(pairs, area / distance, edges, entry)
    walled = any("wall" in data for _, data in nodes)
    return Graph(
        names=tuple(str(node) for node in graph),
        volume=_sizes(nodes, "volume", entry),
        position=_positions(nodes, entry),
        pairs=pairs[keep],
        area=area[keep],
        distance=distance[keep],
        labels=_labels(nodes),
        wall=_sizes(nodes, "wall", entry, default=0, zero=True) if walled else None,
    )


def write_graphml(graph: Graph) -> bytes:
    """Return the GraphML from which `read_graph` gives the same subvolumes and couplings, in the same order."""
    import networkx

    columns = {"volume": graph.volume, "label": graph.labels, "wall": graph.wall}
    columns |= dict(zip(AXES, graph.position.T, strict=False))
    names = graph.names if len(set(graph.names)) == len(graph.names) else range(len(graph.names))
    written = networkx.MultiGraph()
    for i, name in enumerate(names):
        written.add_node(name, **{key: column[i].item() for key, column in columns.items() if column is not None})
    for i, (a, b) in enumerate(graph.pairs):
        written.add_edge(names[a], names[b], key=i, area=graph.area[i].item(), distance=graph.distance[i].item())
    stream = io.BytesIO()
    networkx.write_graphml(written, stream)
    return stream.getvalue()


def _with_defaults(data: Mapping[str, Any], graph: Any, kind: str) -> dict[str, Any]:
    given = {**graph.graph.get(f"{kind}_default", {}), **data}
    return {str(key).lower(): value for key, value in given.items()} | given


def _sizes(items: Attributes, key: str, entry: Entry, default: float = 1, zero: bool = False) -> NDArray[np.float64]:
    sizes = np.array([_number(data.get(key, default)) for _, data in items], dtype=float)
    wrong = np.flatnonzero(~(np.isfinite(sizes) & ((sizes >= 0) if zero else (sizes > 0))))
    if len(wrong):
        name, data = items[wrong[0]]
        raise entry.fault(
            f"gives {name} the {key} {data[key]!r}. It must be a positive number, in the geometry's unit."
        )
    return sizes


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _positions(nodes: Attributes, entry: Entry) -> NDArray[np.float64]:
    rows = [_position(data) for _, data in nodes]
    axes = max(len(row) for row in rows)
    for (name, _), row in zip(nodes, rows, strict=True):
        if len(row) != axes or axes > 3 or not np.isfinite(row).all():
            raise entry.fault(f"gives {name} the position {row}. Give all nodes one to three coordinates, or none.")
    return np.array(rows, dtype=float).reshape(len(rows), axes)


def _position(data: Mapping[str, Any]) -> list[float]:
    given = data.get("position", data.get("pos"))
    if given is None:
        given = [data[axis] for axis in AXES if axis in data]
    elif isinstance(given, str):
        given = re.findall(r"[^\s,;()\[\]]+", given)
    return [_number(value) for value in (given if np.iterable(given) else [given])]


def _labels(nodes: Attributes) -> NDArray[np.int64] | None:
    """Return the labels if they are whole numbers. Drawing programs use the same attribute for captions."""
    labels = np.array([_number(data.get("label", 0)) for _, data in nodes])
    usable = any("label" in data for _, data in nodes) and np.all((labels == np.rint(labels)) & (abs(labels) < 2**53))
    return labels.astype(np.int64) if usable else None


def _one_way(
    pairs: NDArray[np.int64], ratio: NDArray[np.float64], edges: Attributes, entry: Entry
) -> NDArray[np.bool_]:
    """Pick the arcs that stand for a directed graph's edges: of two opposite arcs, one."""
    total: dict[tuple[int, int], float] = {}
    for (a, b), value in zip(pairs.tolist(), ratio, strict=True):
        total[a, b] = total.get((a, b), 0) + value
    for (a, b), (name, _) in zip(pairs.tolist(), edges, strict=True):
        if abs(total.get((b, a), total[a, b]) - total[a, b]) > 1e-9 * total[a, b]:
            raise entry.fault(f"has an {name} that differs from the one back. Diffusion has no direction: keep one.")
    return np.array([a < b or (b, a) not in total for a, b in pairs.tolist()], dtype=bool)
