"""A diffusion graph as a binary tree of ever larger groups of subvolumes.

Only what diffusion connects is joined, so each part of a region that is walled off has a root of its own.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sbml_spla.codegen.jit import Floats, Ints, Struct
from sbml_spla.engine.sensing.pairing import Array, Graph, Indices, pair

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The weights of a node's neighbours add up to 1/2 between equal groups. More comes of a narrow contact within it.
_STEEPEST = 0.75

Tree = dict[str, NDArray[Any]]


class Hierarchy(Struct):
    """Some trees. The nodes of each are the subvolumes, and then the groups, level by level."""

    stateful = False
    start: Ints  # per tree, and one more
    first: Ints  # per node, its two children. A group that found no partner has no second: -1.
    second: Ints
    is_root: Ints
    size: Floats
    share: Floats  # of the size of its root
    leave_rate: Floats  # of a molecule in it, for a coefficient of 1
    # The first child's concentration exceeds the second's by the sum of weight × (a neighbour's less the node's own).
    neighbour_start: Ints
    neighbour: Ints
    weight: Floats


def join_trees(trees: Sequence[Tree]) -> Hierarchy:
    """Put trees in one hierarchy."""
    start = np.cumsum([0, *(len(tree["size"]) for tree in trees)])
    fields = {name: np.concatenate([tree[name] for tree in trees]) for name in trees[0]}
    for name in ("first", "second", "neighbour"):
        offsets = np.repeat(start[:-1], [len(tree[name]) for tree in trees])
        fields[name] = np.where(fields[name] < 0, -1, fields[name] + offsets)
    return Hierarchy(start=start, neighbour_start=np.cumsum([0, *fields.pop("neighbours")]), **fields)


def grow_tree(hops: csr_array, size: Array, smallest_first: bool = False) -> Tree:
    """Return the tree of a hop matrix, given each subvolume's volume or area.

    With `smallest_first`, large groups wait for the small ones. A thin slab then shares a pool with its neighbours, and
    not with all the rest.
    """
    from scipy.sparse import csr_array

    flow = csr_array((hops.data * np.repeat(size, np.diff(hops.indptr)), hops.indices, hops.indptr), hops.shape)
    both = flow + flow.T
    if both.nnz > flow.nnz:  # a hop with no way back mixes nothing: what lies upstream of it may stay empty for good
        both = both.multiply((flow > 0).multiply(flow.T > 0))
    flow = both.tocoo()
    graph = Graph(size, flow.row.astype(np.int64), flow.col.astype(np.int64), flow.data / 2)
    none = np.full(len(size), -1)
    levels: dict[str, list[NDArray[Any]]] = defaultdict(list, first=[none], second=[none], neighbours=[none + 1])
    offset = 0
    while True:
        degree = np.bincount(graph.source, minlength=len(graph.size))
        outflow = np.bincount(graph.source, graph.conductance, len(graph.size))
        levels["size"].append(graph.size)
        levels["is_root"].append(degree == 0)
        levels["leave_rate"].append(outflow / np.where(degree > 0, graph.size, 1))
        if not len(graph.source):
            break
        nodes, number = np.flatnonzero(degree) + offset, np.cumsum(degree > 0) - 1
        offset += len(graph.size)
        connected = Graph(graph.size[degree > 0], number[graph.source], number[graph.target], graph.conductance)
        graph, first, second, weight = _coarsened(connected, smallest_first)
        tilting = np.abs(weight) > 1e-6
        levels["first"].append(nodes[first])
        levels["second"].append(np.where(second < 0, -1, nodes[second]))
        levels["neighbours"].append(np.bincount(graph.source[tilting], minlength=len(first)))
        levels["neighbour"].append(graph.target[tilting] + offset)
        levels["weight"].append(weight[tilting])
    return {name: np.concatenate(parts) for name, parts in levels.items()} | {"share": _shares(levels)}


def _coarsened(graph: Graph, smallest_first: bool) -> tuple[Graph, Indices, Indices, Array]:
    """Return the graph of the pairs, their members, and the weight of each of its edges in its source's tilt.

    What enters a pair through one edge spreads over both members, so the part of it that arrives at the first, less the
    first's part of the size, has to cross between them. That lengthens the edge, and tilts the pair.
    """
    partner, resistance = pair(graph)
    if smallest_first:
        smaller = np.where(partner < 0, np.inf, np.minimum(graph.size, graph.size[partner]))
        waits = smaller > 2 * smaller.min()
        partner[waits], resistance[waits] = -1, 0.0
    leads = (partner < 0) | (np.arange(len(partner)) < partner)
    first, second, within = np.flatnonzero(leads), partner[leads], resistance[leads]
    group = np.cumsum(leads) - 1
    group = np.where(leads, group, group[partner])
    size = np.bincount(group, graph.size).astype(np.float64)
    outer = group[graph.source] != group[graph.target]
    source, target, conductance = graph.source[outer], graph.target[outer], graph.conductance[outer]
    keys, edge = np.unique(group[source] * len(size) + group[target], return_inverse=True)
    ends, total = np.divmod(keys, len(size)), np.bincount(edge, conductance)
    near, far = (
        (np.bincount(edge, conductance * leads[member]) / total - (graph.size[first] / size)[end]) * within[end]
        for member, end in zip((source, target), ends, strict=True)
    )
    joint = 1 / (1 / total + np.abs(near) + np.abs(far))
    weight = joint * near
    weight /= np.maximum(np.bincount(ends[0], np.abs(weight), len(size)) / _STEEPEST, 1)[ends[0]]
    return Graph(size, *ends, joint), first, second, weight


def _shares(levels: dict[str, list[NDArray[Any]]]) -> Array:
    size = np.concatenate(levels["size"])
    whole, end = size.copy(), len(size)
    for first, second in zip(levels["first"][:0:-1], levels["second"][:0:-1], strict=True):
        level, end = whole[end - len(first) : end], end - len(first)
        whole[first], whole[second[second >= 0]] = level, level[second >= 0]
    return size / np.where(whole > 0, whole, 1)
