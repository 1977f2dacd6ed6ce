"""Which cells belong to the geometry and to each compartment, and where those sets meet."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sbml_spla.sidecar.settings import AXES, OUTSIDE
from sbml_spla.space.graph import GraphTiling
from sbml_spla.space.parts import Contact, Couplings, Interface, Wall
from sbml_spla.space.tiling import Mask, Tiling, renumbering


@dataclass(frozen=True, eq=False)
class Partition:
    """Masks over the cells of a tiling. What its methods return is numbered by subvolume."""

    tiling: Tiling
    keep: Mask
    """The cells that are subvolumes."""
    volumes: Mapping[str, Mask]
    """By the compartment that defines each. They do not overlap."""
    _interfaces: dict[tuple[str, str], Interface] = field(default_factory=dict)

    def mask(self, region: str) -> Mask:
        """Return the cells of a volume, or of the whole geometry for ``""``."""
        return self.volumes[region] if region else self.keep

    def couplings(self, region: str) -> Couplings:
        """Return the couplings within a volume."""
        return self._renumbered(self.tiling.couplings(self.mask(region)))

    def interface(self, first: str, second: str) -> Interface:
        """Return the surface between two volumes, seen from the first.

        The outside of a mapped volume is whatever no compartment has. It includes what lies beyond the geometry.
        """
        if (first, second) not in self._interfaces:
            outside = second not in self.volumes
            taken = np.logical_or.reduce(list(self.volumes.values())) if first else self.keep
            surface = self.tiling.interface(self.mask(first), ~taken if outside else self.volumes[second], outside)
            beyond = np.full(len(surface.beyond), -1) if outside else self._number[surface.beyond]
            faces = replace(surface.faces, subvolume=self._number[surface.faces.subvolume])
            self._interfaces[first, second] = Interface(faces, beyond, self._renumbered(surface.couplings))
        return self._interfaces[first, second]

    def contact(self, first: str, second: str) -> Contact:
        """Return the faces between two volumes. Both orders give the same areas."""
        turned = (second, first) in self._interfaces and (first, second) not in self._interfaces
        surface = self.interface(second, first) if turned else self.interface(first, second)
        sides = (surface.faces.subvolume, surface.beyond)
        return Contact(sides[turned], sides[not turned], surface.faces.area)

    def wall(self, side: str, region: str) -> Wall:
        """Return the faces of a volume on one side."""
        if side == OUTSIDE:
            return self.interface(region, "").faces
        wall = self.tiling.side(AXES.index(side[0]), side[1] == "+")
        wall = wall.select(self.mask(region)[wall.subvolume])
        return replace(wall, subvolume=self._number[wall.subvolume])

    @property
    def outside_advice(self) -> str:
        """What to do about a region that does not touch the outside."""
        if isinstance(self.tiling, GraphTiling):
            return 'Give each outer node of the graph a "wall": the area that it turns to the outside.'
        return "The outside is what lies beyond the geometry or in no compartment; a periodic axis has none."

    @cached_property
    def _number(self) -> NDArray[np.int32]:
        return renumbering(self.keep)

    def _renumbered(self, couplings: Couplings) -> Couplings:
        if self.keep.all():
            return couplings
        return replace(couplings, first=self._number[couplings.first], second=self._number[couplings.second])
