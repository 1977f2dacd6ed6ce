"""Refuse starting values from which no run could give a meaningful number."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sbml_spla.errors import ModelError

if TYPE_CHECKING:
    from sbml_spla.sbml.document import Document
    from sbml_spla.sidecar.settings import Settings
    from sbml_spla.system.start import Start


def require_valid_start(document: Document, settings: Settings, start: Start) -> None:
    """Raise `ModelError` for a compartment that cannot hold its species, or a field that is not finite."""
    diluted = {species.compartment for species in document.species if not species.only_substance_units}
    for compartment in document.compartments:
        size = start.values[compartment.id]
        if np.ndim(size):
            raise ModelError(
                f'{settings.name}: the size of compartment "{compartment.id}" is computed from a parameter that varies '
                "in space. A compartment has one size: keep that parameter uniform."
            )
        if compartment.id in diluted and not 0 < size < np.inf:
            raise ModelError(
                f'{document.source}: compartment "{compartment.id}" starts with size {size:g}, so its species have no '
                "concentration. Give it a positive size."
            )
    ruled = {rule.variable for rule in document.assignment_rules}
    for parameter in document.parameters:
        value = start.values[parameter.id]
        from_sidecar = np.ndim(value) or parameter.id in settings.parameters
        if from_sidecar and parameter.id not in ruled and not np.all(np.isfinite(value)):
            raise ModelError(
                f'{settings.name}: with the values in [parameters], "{parameter.id}" is not finite everywhere. '
                "Look for a division by 0, or the root or logarithm of a negative number."
            )
