"""Where each reaction runs, as the spatial package must be told: in a volume, or on the surface between two."""

from dataclasses import dataclass

from sbml_spla.kinetics.siting import EVERYWHERE
from sbml_spla.sbml.document import Document
from sbml_spla.sbml.editing import readers
from sbml_spla.space.parts import Region
from sbml_spla.space.space import Space


@dataclass(frozen=True)
class Place:
    """Where all that a reaction reads and changes meets."""

    leader: str
    """The region at whose scale it fires."""
    touched: frozenset[str]
    """The mapped volumes that it needs, and the outside. With two it runs on their common surface."""

    @property
    def on_surface(self) -> bool:
        """Whether its local law is a flux."""
        return len(self.touched) > 1

    def is_in(self, region: Region) -> bool:
        """Tell whether that region is this place."""
        return self.touched == _sides(region)


def places_of(document: Document, space: Space) -> dict[str, Place]:
    """Return the place of each reaction."""
    regions = {region.name: region for region in space.regions.values()}
    home = {species.id: space.region(species.compartment).name for species in document.species}
    reading = {name: readers(document, (id for id in home if home[id] == name)) for name in regions}
    places = {}
    for reaction in document.reactions:
        own = [home[part.species] for part in (*reaction.reactants, *reaction.products)]
        needed = {*own, *(name for name in regions if reaction.id in reading[name])} - {EVERYWHERE}
        named = space.region(reaction.compartment or "")
        if named.between:
            needed.add(named.name)
        touched = frozenset().union(*(_sides(regions[name]) for name in needed))
        places[reaction.id] = Place(own[0] if own else min(needed, default=EVERYWHERE), touched)
    return places


def contact_area(place: Place, space: Space) -> float:
    """Return the area of the surface between a place's two volumes, or 0 if there is none."""
    if len(place.touched) != 2 or not place.touched <= set(space.regions):
        return 0.0
    first, second = sorted(place.touched)
    return float(space.contact(space.regions[first], space.regions[second]).area.sum())


def _sides(region: Region) -> frozenset[str]:
    return frozenset(region.between or [region.name]) - {EVERYWHERE}
