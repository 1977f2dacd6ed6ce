"""Our grid and regions as the spatial package has them: a label image, domain types and the surfaces between."""

import numpy as np
from numpy.typing import NDArray

from sbml_spla.errors import ModelError
from sbml_spla.sbml.document import Unit
from sbml_spla.sbml.editing import Ids
from sbml_spla.sbml.spatial.parts import Axis, Domain, Point, Sampled, SampledField, Spatial, Volume
from sbml_spla.sidecar.settings import AXES, OUTSIDE, Geometry, Grid
from sbml_spla.system.binding import Binding

_BEYOND = "<outside>"  # no compartment has this id


def refusal(binding: Binding, cause: str) -> ModelError:
    """Return the error for what the spatial package cannot hold."""
    return ModelError(
        f'{binding.document.source}: the SBML spatial package cannot hold {cause}. Export with format="flat", or to '
        "a path that ends in .omex."
    )


def regular_grid(binding: Binding) -> tuple[Geometry, Grid]:
    """Return a model's geometry, or refuse one that is no grid of equal cells."""
    geometry = binding.settings.geometry
    assert geometry is not None
    if not isinstance(geometry.shape, Grid):
        raise refusal(binding, f"the subvolumes of a {binding.space.layout.kind}")
    if any(np.ptp(np.diff(edges)) > 1e-9 * (edges[1] - edges[0]) for edges in geometry.shape.edges):
        raise refusal(binding, "cells of unequal size")
    return geometry, geometry.shape


class Domains:
    """The domain types of one export. Surfaces, and the outside, are added as they are asked for."""

    def __init__(self, binding: Binding, grid: Grid, ids: Ids, length: Unit) -> None:
        self._binding, self._grid, self._ids = binding, grid, ids
        space = binding.space
        volumes = {region.name: region for region in space.regions.values() if not region.between}
        self._masks = {
            name: space.layout.spread(region.size) > 0 for name, region in (volumes or {"": space.whole}).items()
        }
        self._types = {name: ids.fresh(f"{name or 'whole'}_domain_type") for name in self._masks}
        self._surfaces: dict[frozenset[str], tuple[str, str, str]] = {}
        walled = {boundary.side for boundary in binding.settings.boundaries}
        # A surface needs a domain on each side, so a membrane along the box needs a layer of outside beyond it.
        wrapped = (r.between[0] for r in space.regions.values() if r.between and r.between[1] not in volumes)
        edged = dict.fromkeys(side for name in wrapped for side in self.sides_touched(name))
        self.margins = tuple(side for side in edged if side not in walled)
        self.bare_sides = tuple(side for side in edged if side in walled)
        """Those along which a membrane runs, but which must stay the end of their axis for a boundary condition."""
        self.axes = tuple(self._axis(letter, edges, length) for letter, edges in zip(AXES, grid.edges, strict=False))

    @property
    def outside(self) -> str:
        """The domain type of all that no compartment has, if a surface needs it."""
        return self._types.get(_BEYOND, "")

    def volume(self, region: str) -> str:
        """Return the domain type of a volume, or of the only volume for a compartment that lies everywhere."""
        return self._types[self._named(region)]

    def fills_geometry(self) -> bool:
        """Tell whether one volume has all the subvolumes, so that it can also hold what lies everywhere."""
        return any(np.count_nonzero(mask) == len(self._binding.space.volume) for mask in self._masks.values())

    def surface(self, first: str, second: str) -> str:
        """Return the domain type between two volumes, of which the second may be the outside."""
        sides = (self._named(first), second if second in self._masks else _BEYOND)
        if sides[1] not in self._types:
            self._types[_BEYOND] = self._ids.fresh(f"{OUTSIDE}_domain_type")
        if frozenset(sides) not in self._surfaces:
            id = self._ids.fresh(f"{first or 'whole'}_{second}_domain_type")
            self._surfaces[frozenset(sides)] = (id, *sides)
        return self._surfaces[frozenset(sides)][0]

    def sides_touched(self, region: str) -> list[str]:
        """Return the sides of the box that a volume reaches."""
        mask = self._masks[self._named(region)]
        walled = (axis for axis, periodic in enumerate(self._grid.periodic) if not periodic)
        return [AXES[a] + sign for a in walled for sign, end in (("-", 0), ("+", -1)) if mask.take(end, a).any()]

    def end_id(self, side: str) -> str:
        """Return the id of one end of an axis."""
        return self.axes[AXES.index(side[0])].end_ids[side[1] == "+"]

    def sampled(self, by_subvolume: NDArray[np.float64]) -> SampledField:
        """Return values by subvolume as a field that fills the box."""
        return SampledField(self._padded(self._binding.space.layout.spread(by_subvolume.astype(float))))

    def spatial(self) -> Spatial:
        """Return the geometry, with all the surfaces that have been asked for."""
        labels = self._padded(sum(mask * number for number, mask in enumerate(self._masks.values(), start=1)))
        numbers = {name: number for number, name in enumerate(self._masks, start=1)}
        numbers |= {_BEYOND: 0} if self.outside and not labels.all() else {}
        image = self._ids.fresh("geometry_image")
        types = [*(self._types[name] for name in numbers), *(surface[0] for surface in self._surfaces.values())]
        domain = {id: self._ids.fresh(id.replace("_domain_type", "_domain")) for id in types}
        points = {self._types[name]: self._interior_points(labels == number) for name, number in numbers.items()}
        return Spatial(
            axes=self.axes,
            domain_types={id: len(self.axes) - (id not in points) for id in types},
            domains={domain[id]: Domain(id, points.get(id, ())) for id in types},
            adjacent=tuple(
                (domain[id], domain[self._types[side]])
                for id, *sides in self._surfaces.values()
                for side in sides
                if side in numbers
            ),
            volumes=tuple(Volume(self._types[name], Sampled(image, n, n)) for name, n in numbers.items()),
            fields={image: SampledField(labels)},
        )

    def _named(self, region: str) -> str:
        return region or next(iter(self._masks))

    def _padded(self, values: NDArray[np.generic] | int) -> NDArray[np.generic]:
        layers = [[int(letter + sign in self.margins) for sign in "-+"] for letter in AXES[: len(self._grid.edges)]]
        return np.pad(values, layers)

    def _axis(self, letter: str, edges: NDArray[np.float64], length: Unit) -> Axis:
        width = (edges[-1] - edges[0]) / (len(edges) - 1)
        low, high = (
            edges[0] - width * (f"{letter}-" in self.margins),
            edges[-1] + width * (f"{letter}+" in self.margins),
        )
        end_ids = self._ids.fresh(f"{letter}_min"), self._ids.fresh(f"{letter}_max")
        return Axis(self._ids.fresh(f"{letter}_axis"), end_ids, (float(low), float(high)), length)

    def _interior_points(self, mask: NDArray[np.bool_]) -> tuple[Point, ...]:
        """Return the centre of one cell in each connected piece."""
        from scipy import ndimage

        pieces, _ = ndimage.label(mask)
        numbers, first = np.unique(pieces, return_index=True)
        cells = np.unravel_index(first[numbers > 0], mask.shape)
        columns = (
            axis.ends[0] + (index + 0.5) * (axis.ends[1] - axis.ends[0]) / count
            for axis, index, count in zip(self.axes, cells, mask.shape, strict=True)
        )
        return tuple(zip(*(column.tolist() for column in columns), strict=True))
