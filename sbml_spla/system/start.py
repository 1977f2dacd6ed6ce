"""The value of every SBML id at time 0, after the sidecar and `with_values` have had their say."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from sbml_spla.errors import ModelError
from sbml_spla.sbml.document import Document, Species
from sbml_spla.sbml.evaluation import evaluate
from sbml_spla.sbml.math import Apply, Math, Name, Number, names
from sbml_spla.sidecar.settings import Field, Formula, Samples

Value = Any  # a float, or an array over the subvolumes
FieldReader = Callable[[Field, Mapping[str, Value]], Value]


@dataclass(frozen=True, eq=False)
class Start:
    """Starting values in the SBML model's own units. One that varies in space is an array."""

    values: Mapping[str, Value]
    """What each id stands for in a formula."""
    amounts: Mapping[str, Value]
    """Each species' amount in a whole compartment."""


def starting_values(
    document: Document, parameters: Mapping[str, Field], overrides: Mapping[str, float], read: FieldReader
) -> Start:
    """Evaluate initial values, initial assignments and rules, each after those that it reads.

    Parameters
    ----------
    document
        The model.
    parameters
        The sidecar's values, which replace the file's values and initial assignments.
    overrides
        New sizes of compartments and initial values of species, likewise.
    read
        Evaluates a sidecar field that varies in space.
    """
    formulas, amounts = _formulas(document, overrides)
    reads: dict[str, Iterable[str]] = {id_: names(math) for id_, math in formulas.items()}
    for id_, given in parameters.items():
        # A formula that names its own parameter, such as k = "k * x", reads the file's value.
        others = given.parameters if isinstance(given, Formula) else frozenset()
        reads[id_] = sorted(others - {id_}) + (list(reads[id_]) if id_ in others else [])
    values: dict[str, Value] = {}
    for id_ in _in_order(document, reads):
        field = parameters.get(id_)
        if field is None or (isinstance(field, Formula) and id_ in field.parameters):
            values[id_] = evaluate(formulas[id_], values)
        if field is not None:
            values[id_] = field_value(field, values, read)
    with np.errstate(all="ignore"):
        for species in document.species:
            size = 1.0 if species.only_substance_units else values[species.compartment]
            amounts.setdefault(species.id, values[species.id] * size)
    return Start(values, amounts)


def field_value(field: Field, values: Mapping[str, Value], read: FieldReader) -> Value:
    """Return a sidecar's field as one number if it is the same everywhere by its form, and else what `read` gives."""
    if isinstance(field, Formula) and not varies_in_space(field, values):
        return float(evaluate(field.tree, values))
    return read(field, values) if isinstance(field, Formula | Samples) else float(field)


def varies_in_space(field: Field, values: Mapping[str, Value]) -> bool:
    """Tell whether a field is an array, or reads a coordinate or a parameter that is one."""
    if isinstance(field, Formula):
        return bool(field.axes) or any(np.ndim(values[id_]) for id_ in field.parameters)
    return isinstance(field, Samples)


def _formulas(document: Document, overrides: Mapping[str, float]) -> tuple[dict[str, Math], dict[str, Value]]:
    """Return a formula for each id, and the amounts that are given outright, which need no rounding error."""
    formulas: dict[str, Math] = {part.id: Number(part.size) for part in document.compartments}
    formulas |= {parameter.id: Number(parameter.value) for parameter in document.parameters}
    formulas |= {reaction.id: reaction.law for reaction in document.reactions}
    assigned = {rule.variable: rule.math for rule in (*document.initial_assignments, *document.assignment_rules)}
    formulas |= assigned | {id_: Number(value) for id_, value in overrides.items()}
    amounts: dict[str, Value] = {}
    for species in document.species:
        if species.id in assigned and species.id not in overrides:
            continue
        is_amount = given_as_amount(species, species.id in assigned)
        given = overrides.get(species.id, species.initial_amount if is_amount else species.initial_concentration) or 0.0
        formulas[species.id] = Number(given)
        if is_amount:
            amounts[species.id] = given
        if is_amount != species.only_substance_units:
            formulas[species.id] = Apply("divide" if is_amount else "times", (Number(given), Name(species.compartment)))
    return formulas, amounts


def given_as_amount(species: Species, assigned: bool) -> bool:
    """Tell whether the file gives a species' start as an amount, rather than as a concentration."""
    if assigned or (species.initial_amount is None and species.initial_concentration is None):
        return species.only_substance_units
    return species.initial_amount is not None


def _in_order(document: Document, reads: Mapping[str, Iterable[str]]) -> list[str]:
    try:
        return list(TopologicalSorter(reads).static_order())
    except CycleError as error:
        circle = " -> ".join(id_ for id_ in error.args[1] if not id_.startswith("#"))
        raise ModelError(
            f"{document.source}: starting values depend on each other in a circle ({circle}). "
            "Give one of them a number."
        ) from None
