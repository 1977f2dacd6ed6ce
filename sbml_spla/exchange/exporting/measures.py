"""The compartments and the units of a spatial export.

Sizes are in powers of the geometry's unit, so that a flux needs no conversion in any tool. A model in moles and real
volumes keeps its concentrations, and gets the unit of substance that goes with them. Any other keeps its amounts.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sbml_spla.exchange.exporting.domains import Domains, refusal
from sbml_spla.exchange.scaling import tidy
from sbml_spla.sbml.document import Dimension, Unit
from sbml_spla.sbml.editing import readers, targets
from sbml_spla.sidecar.settings import Geometry
from sbml_spla.space.parts import Region
from sbml_spla.system.binding import Binding
from sbml_spla.system.scales import size_ratio, substance_unit

_POWERS = (Dimension.DIMENSIONLESS, Dimension.LENGTH, Dimension.AREA, Dimension.VOLUME)
_ITEM = Unit(Dimension.ITEM, powers=(("item", 1.0),))


@dataclass(frozen=True)
class Extent:
    """A compartment in the file."""

    domain_type: str
    dimensions: int
    domain_size: float
    unit_size: float = 1.0

    @property
    def size(self) -> float:
        """Its size, as the specification defines it."""
        return self.unit_size * self.domain_size


def length_unit(geometry: Geometry, power: int = 1) -> Unit:
    """Return a power of the geometry's unit."""
    label = f"{geometry.unit}^{power}" if power > 1 else geometry.unit * power
    return Unit(_POWERS[power], tidy(geometry.metres**power), label, True, (("metre", power),) if power else ())


def flattened(size: float, geometry: Geometry) -> float:
    """Return a volume or area without the depth of the axes that the geometry lacks."""
    return float(size / geometry.depth ** (3 - geometry.axes))


def extents_of(
    binding: Binding, geometry: Geometry, domains: Domains, scales: Mapping[str, float]
) -> dict[str, Extent]:
    """Map the compartments. Those on one domain share it as they share our subvolumes: by the molecules they hold."""
    placed: dict[str, tuple[str, Region]] = {}
    for compartment in binding.document.compartments:
        region = binding.space.region(compartment.id)
        if region.between:
            placed[compartment.id] = domains.surface(*region.between), region
        elif region.name or _can_join(binding, compartment.id, domains):
            placed[compartment.id] = domains.volume(region.name), region
        elif _needs_domain(binding, compartment.id):
            raise refusal(
                binding, f'"{compartment.id}", which [compartments] leaves out and which lies across several regions'
            )
    weights = {id: scales[region.name] * _positive(binding.start.values[id]) for id, (_, region) in placed.items()}
    totals: dict[str, float] = defaultdict(float)
    for id, (domain_type, _) in placed.items():
        totals[domain_type] += weights[id]
    return {
        id: Extent(
            domain_type,
            geometry.axes - bool(region.between),
            flattened(region.size.sum(), geometry),
            tidy(weights[id] / totals[domain_type]),
        )
        for id, (domain_type, region) in placed.items()
    }


def substance_of(binding: Binding, extents: Mapping[str, Extent], scales: Mapping[str, float]) -> tuple[Unit, float]:
    """Return the file's unit of substance, and the molecules that we count in it."""
    document, space = binding.document, binding.space
    unit = substance_unit(document)
    if not extents:
        return unit, scales[""]
    held = Counter(species.compartment for species in document.species if not species.constant)
    main = max(extents, key=lambda id: (held[id] > 0, not space.region(id).between, held[id]))
    region = space.region(main)
    ratio = size_ratio(document, binding.settings, space, binding.start.values, region)
    if unit.dimension is not Dimension.MOLE or ratio is None:
        return _ITEM if unit.dimension is Dimension.UNDECLARED else unit, scales[region.name]
    kept = _positive(binding.start.values[main]) / extents[main].size
    return Unit(Dimension.MOLE, tidy(unit.multiplier * ratio * kept), powers=unit.powers), scales[region.name] * kept


def _positive(size: float) -> float:
    return float(size) if 0 < size < np.inf else 1.0


def _can_join(binding: Binding, compartment: str, domains: Domains) -> bool:
    """Tell whether a compartment that lies everywhere is to be put on the volume that fills the geometry."""
    holds_species = any(species.compartment == compartment for species in binding.document.species)
    is_only = compartment == binding.document.compartments[0].id and not binding.space.regions
    return domains.fills_geometry() and (holds_species or is_only)


def _needs_domain(binding: Binding, compartment: str) -> bool:
    """Tell whether a species of a compartment can differ from place to place."""
    document = binding.document
    reacting = {part.species for each in document.reactions for part in (*each.reactants, *each.products)}
    named = {each.species for each in binding.settings.initial} | {b.species for b in binding.settings.boundaries}
    fields = readers(document, (id for id, value in binding.start.values.items() if np.ndim(value)), at_start=True)
    uneven = targets(document) | named | fields
    return any(
        species.id in uneven or (species.id in reacting and not (species.boundary or species.constant))
        for species in document.species
        if species.compartment == compartment
    )
