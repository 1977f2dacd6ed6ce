"""Write into a model the values that its sidecar and `with_values` have given it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sbml_spla.exchange.scaling import tidy
from sbml_spla.sbml.document import Document, Equation, Parameter, Species
from sbml_spla.sbml.editing import readers, substituted, targets
from sbml_spla.sbml.math import Math, Number
from sbml_spla.sidecar.settings import Field, Formula, Samples
from sbml_spla.system.binding import Binding
from sbml_spla.system.start import given_as_amount

FieldWriter = Callable[[Field, str], Math]
"""Turns a sidecar's field into a formula. The text is the id that it is for."""


def with_starts(binding: Binding) -> Document:
    """Return the model with the sizes and initial values that `with_values` gave. It is the same object if none."""
    document = binding.document
    given = {id: float(binding.overrides[id]) for id in _starts_given(binding)}
    if not given:
        return document
    assigned = {each.variable for each in document.initial_assignments}

    def started(species: Species) -> Species:
        value, as_amount = given[species.id], given_as_amount(species, species.id in assigned)
        amount, concentration = (value, None) if as_amount else (None, value)
        return replace(species, initial_amount=amount, initial_concentration=concentration)

    return replace(
        document,
        compartments=tuple(replace(each, size=given.get(each.id, each.size)) for each in document.compartments),
        species=tuple(started(each) if each.id in given else each for each in document.species),
        initial_assignments=tuple(each for each in document.initial_assignments if each.variable not in given),
    )


def with_all_values(binding: Binding, write: FieldWriter) -> Document:
    """Return the model with its starts and parameters. Species that ``[[initial]]`` places are left to the caller."""
    return _without_placed(_with_parameters(with_starts(binding), binding, write), binding, write)


def initial_counts(binding: Binding) -> dict[str, NDArray[np.float64]]:
    """Return the expected molecules in each subvolume, of the species that ``[[initial]]`` places."""
    placed = {entry.species for entry in binding.settings.initial}
    rows = zip(binding.system.network.variables, binding.system.initial, strict=True)
    return {variable.id: row for variable, row in rows if variable.id in placed}


def well_mixed(binding: Binding) -> Document:
    """Return a model that has no geometry, with all its values."""

    def write(field: Field, id: str) -> Math:
        if isinstance(field, Formula):
            return field.tree
        return Number(float(binding.space.evaluate(field, binding.start.values)[0]))

    document = with_all_values(binding, write)
    amounts = {id: row[0] / binding.scales[id].molecules_per_unit for id, row in initial_counts(binding).items()}
    species = (
        replace(each, initial_amount=tidy(amounts[each.id]), initial_concentration=None) if each.id in amounts else each
        for each in document.species
    )
    return replace(document, species=tuple(species))


def _starts_given(binding: Binding) -> list[str]:
    elements = binding.document.by_id
    return [id for id in binding.overrides if id in elements and not isinstance(elements[id], Parameter)]


def _with_parameters(document: Document, binding: Binding, write: FieldWriter) -> Document:
    assigned = {each.variable: each.math for each in document.initial_assignments}
    parameters, changing, rules = {each.id: each for each in document.parameters}, targets(document), []
    for id, field in binding.settings.parameters.items():
        # A formula that names its own parameter reads the file's value.
        formula = substituted(write(field, id), {id: assigned.pop(id, Number(parameters[id].value))})
        start = binding.start.values[id]
        parameters[id] = replace(parameters[id], value=float(np.mean(start)))
        if isinstance(formula, Number):
            continue
        if np.ndim(start) and id not in changing:  # other tools take a field from a rule, not an initial assignment
            rules.append(Equation(id, formula))
            parameters[id] = replace(parameters[id], constant=False)
        else:
            assigned[id] = formula
    return replace(
        document,
        parameters=tuple(parameters.values()),
        initial_assignments=tuple(Equation(id, formula) for id, formula in assigned.items()),
        assignment_rules=(*rules, *document.assignment_rules),
    )


def _without_placed(document: Document, binding: Binding, write: FieldWriter) -> Document:
    """Our initial assignments read the SBML's own values, before ``[[initial]]``: keep what they came to."""
    placed = set(initial_counts(binding))
    following = readers(document, placed, at_start=True)

    def frozen(id: str) -> Equation:
        value = binding.start.values[id]
        return Equation(id, write(Samples(value, id), id) if np.ndim(value) else Number(float(value)))

    kept = (each for each in document.initial_assignments if each.variable not in placed)
    assignments = (frozen(each.variable) if each.variable in following else each for each in kept)
    return replace(document, initial_assignments=tuple(assignments))
