"""A graph whose nodes are the subvolumes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_spla.sidecar.settings import Graph
from sbml_spla.space.layout import Layout
from sbml_spla.space.parts import Couplings, Interface, Wall
from sbml_spla.space.tiling import Mask, renumbering


@dataclass(frozen=True, eq=False)
class GraphTiling:
    """The nodes of a graph, in their own order. Areas are taken as given."""

    graph: Graph
    warnings: tuple[str, ...] = ()

    @property
    def labels(self) -> NDArray[np.integer] | None:
        return self.graph.labels

    def positions(self) -> NDArray[np.float64]:
        return self.graph.position

    def layout(self, keep: Mask, unit: str) -> Layout:
        pairs = renumbering(keep)[self.graph.pairs[keep[self.graph.pairs].all(axis=1)]].astype(np.int64)
        return Layout("graph", unit, self.graph.volume[keep], self.graph.position[keep], cells=pairs)

    def couplings(self, keep: Mask) -> Couplings:
        first, second = self.graph.pairs.T
        return Couplings(first, second, self.graph.area, self.graph.distance).select(keep[first] & keep[second])

    def interface(self, inner: Mask, outer: Mask, walls: bool) -> Interface:
        graph, none = self.graph, Couplings.joined([])
        parts = []
        for first, second in (graph.pairs.T, graph.pairs.T[::-1]):
            crossing = inner[first] & outer[second]
            faces = Wall(first, graph.area, graph.distance / 2, self.between(first, second))
            parts.append(Interface(faces.select(crossing), second[crossing], none))
        if walls and graph.wall is not None:
            faces = self._walls(np.where(inner, graph.wall, 0))
            parts.append(Interface(faces, np.full(len(faces.area), -1), none))
        surface = Interface.joined(parts)
        return Interface(surface.faces, surface.beyond, self._along(surface.faces))

    def side(self, axis: int, upper: bool) -> Wall:
        along = self.graph.position[:, axis]
        at_end = np.abs(along - (along.max() if upper else along.min())) <= 1e-9 * np.ptp(along)
        return self._walls(at_end * (1.0 if self.graph.wall is None else self.graph.wall))

    def between(self, first: NDArray[np.integer], second: NDArray[np.integer]) -> NDArray[np.float64]:
        return (self.graph.position[first] + self.graph.position[second]) / 2

    def by_cell(self, values: NDArray[Any]) -> NDArray[Any]:
        if values.shape != self.graph.volume.shape:
            raise ValueError(f"the graph needs one value for each of its {len(self.graph.volume)} nodes")
        return values

    def _walls(self, area: NDArray[np.float64]) -> Wall:
        nodes = np.flatnonzero(area)
        return Wall(nodes, area[nodes], self.graph.volume[nodes] / area[nodes] / 2, self.graph.position[nodes])

    def _along(self, faces: Wall) -> Couplings:
        """Couple neighbours that both touch the surface, through the length that they share on it.

        That length is the area between them over their thickness, which is volume over membrane area.
        """
        thinness = np.bincount(faces.subvolume, faces.area, len(self.graph.volume)) / self.graph.volume
        edges = self.couplings(thinness > 0)
        width = edges.area * (thinness[edges.first] + thinness[edges.second]) / 2
        return Couplings(edges.first, edges.second, width, edges.distance)
