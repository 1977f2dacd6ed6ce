"""The rates at which molecules cross the edge of the geometry, from ``[[boundary]]``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from sbml_spla.errors import ModelError
from sbml_spla.kinetics.siting import WallKind, WallRate
from sbml_spla.system.diffusion import coefficients

if TYPE_CHECKING:
    from sbml_spla.sbml.document import Document
    from sbml_spla.sidecar.settings import Boundary, Settings
    from sbml_spla.space.space import Space
    from sbml_spla.system.scales import Scale
    from sbml_spla.system.start import Value


def wall_roles(document: Document, settings: Settings) -> tuple[WallRate, ...]:
    """Return the directions of exchange that the walls may need, whatever their values."""
    fixed = {rule.variable for rule in document.assignment_rules} | {s.id for s in document.species if s.constant}
    roles: list[WallRate] = []
    for boundary in settings.boundaries:
        if boundary.species in fixed:
            raise ModelError(
                f'{boundary.key}: "{boundary.species}" is constant or set by an assignment rule in {document.source}, '
                "so no wall can change it. Remove this entry."
            )
        kinds: tuple[WallKind, ...] = ("in", "out") if boundary.kind == "concentration" else ("in", "drain")
        roles += [WallRate(boundary.species, kind) for kind in kinds]
    return tuple(dict.fromkeys(roles))


def wall_rates(
    document: Document, settings: Settings, space: Space, values: Mapping[str, Value], scales: Mapping[str, Scale]
) -> dict[WallRate, NDArray[np.float64]]:
    """Return each direction's rate in every subvolume. Of two entries for one species and side, the later holds."""
    rates = {role: np.zeros(len(space.volume)) for role in wall_roles(document, settings)}
    diffusion = coefficients(document, settings)
    for boundary in {(entry.species, entry.side): entry for entry in settings.boundaries}.values():
        scale = scales[boundary.species]
        region = space.region(scale.compartment)
        wall = space.wall(boundary.side, region, boundary.key)
        value = space.evaluate_on(boundary.value, values, wall)
        if boundary.kind != "flux":
            value = value * (scale.size * scale.molecules_per_unit / region.size.sum())  # molecules per volume
        parts: dict[WallKind, NDArray[np.float64]]
        if boundary.kind == "concentration":
            _require_held(boundary, value, boundary.species in diffusion)
            conductance = space.evaluate_on(diffusion[boundary.species], values, wall) * wall.area / wall.distance
            parts = {"in": conductance * value, "out": conductance / region.size[wall.subvolume]}
        else:
            parts = {"in": np.maximum(value, 0) * wall.area, "drain": np.maximum(-value, 0) * wall.area}
        for kind, rate in parts.items():
            if np.any(rate < 0):
                raise ModelError(
                    f'{boundary.key}: the diffusion coefficient of "{boundary.species}" is negative there.'
                )
            np.add.at(rates[WallRate(boundary.species, kind)], wall.subvolume, rate)
    return rates


def _require_held(boundary: Boundary, density: NDArray[np.float64], diffuses: bool) -> None:
    if np.any(density < 0):
        raise ModelError(f"{boundary.key}: the concentration is negative. To take molecules out, give a negative flux.")
    if not diffuses:
        raise ModelError(
            f'{boundary.key}: a held concentration reaches the inside by diffusion, but "{boundary.species}" has no '
            "coefficient. Give it one in [diffusion], or use a flux."
        )
