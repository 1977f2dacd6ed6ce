"""The change of variables between our meaning of a model and that of the spatial package.

Ours is that of core SBML: a law gives extent per time for a whole compartment, whose size is the model's own. In the
spatial package a species is a density, a local law gives density per time, and a compartment is as large as its domain.

Both describe the same molecules. With s molecules in our unit of substance and m in the file's, a place of size W in
the file has the *capacity* ``K = W m / s``: our amount for each unit of the file's density. So

    our amount = K * density        our concentration = K * density / size        our law = K * local law

Export substitutes these, and import their inverses, so that a round trip cancels them again.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from sbml_spla.sbml.document import Document
from sbml_spla.sbml.editing import targets, with_formulas
from sbml_spla.sbml.math import Apply, Math, Name, Number


@dataclass(frozen=True)
class Factor:
    """A number, times the size of a compartment to the power 1 or -1."""

    number: float
    size: str = ""
    power: int = 0

    @property
    def inverse(self) -> "Factor":
        """One over it."""
        return Factor(1 / self.number, self.size, -self.power)

    @property
    def is_one(self) -> bool:
        """Whether it changes nothing but the last digits."""
        return not self.power and tidy(self.number) == 1


def tidy(value: float) -> float:
    """Round off what a few products have added to a short decimal."""
    short = float(f"{value:.11g}")
    return short if math.isclose(short, value, rel_tol=2e-14) else float(value)


def factors(
    document: Document, sizes: Mapping[str, float], capacities: Mapping[str, float], hosts: Mapping[str, str]
) -> dict[str, Factor]:
    """Return, for each species and reaction, our value over the file's.

    Parameters
    ----------
    document
        The model with our compartments and species. Of its formulas only the targets matter.
    sizes
        Our size of each compartment at time 0.
    capacities
        K, by compartment and by reaction.
    hosts
        The compartment of each local reaction. Its law is divided by that size, which most laws have as a factor.
    """
    changing, rate_ruled = targets(document), {rule.variable for rule in document.rate_rules}
    found = {}
    for species in document.species:
        home = species.compartment
        if species.only_substance_units:
            found[species.id] = Factor(capacities[home])
        elif home in changing and species.id not in rate_ruled:
            found[species.id] = Factor(capacities[home], home, -1)
        else:
            found[species.id] = Factor(capacities[home] / sizes[home])
    for reaction in document.reactions:
        capacity, host = capacities[reaction.id], hosts.get(reaction.id, "")
        steady = host not in changing and 0 < sizes.get(host, 0) < math.inf
        found[reaction.id] = Factor(capacity / sizes[host], host, 1) if steady else Factor(capacity)
    return found


def rescaled(document: Document, old_over_new: Mapping[str, Factor]) -> Document:
    """Rewrite every formula for new variables that have the ids of the old ones."""
    acting = {id: factor for id, factor in old_over_new.items() if not factor.is_one}

    def change(formula: Math, target: str | None) -> Math:
        formula = _substituted(formula, acting)
        return scaled(formula, acting[target].inverse) if target in acting else formula

    return with_formulas(document, change)


def scaled(formula: Math, factor: Factor) -> Math:
    """Return the product, with its numbers gathered and a size cancelled where it stands above and below the line."""
    if factor.is_one:
        return formula
    return _gathered(_product(formula, factor))


def _product(formula: Math, factor: Factor) -> Math:
    product = Apply("times", (Number(factor.number), formula))
    if not factor.power:
        return product
    return Apply("times" if factor.power > 0 else "divide", (product, Name(factor.size)))


def _substituted(formula: Math, acting: Mapping[str, Factor]) -> Math:
    if isinstance(formula, Name) and formula.id in acting:
        return scaled(formula, acting[formula.id])
    if not isinstance(formula, Apply):
        return formula
    arguments = tuple(_substituted(argument, acting) for argument in formula.arguments)
    if all(new is old for new, old in zip(arguments, formula.arguments, strict=True)):
        return formula
    changed = Apply(formula.operator, arguments)
    return _gathered(changed) if formula.operator in ("times", "divide") else changed


def _gathered(product: Math) -> Math:
    number, above, below = 1.0, list[Math](), list[Math]()
    pending = [(product, True)]
    while pending:
        part, is_above = pending.pop()
        own, other = (above, below) if is_above else (below, above)
        if isinstance(part, Apply) and part.operator == "times":
            pending += [(each, is_above) for each in reversed(part.arguments)]
        elif isinstance(part, Apply) and part.operator == "divide":
            pending += [(part.arguments[1], not is_above), (part.arguments[0], is_above)]
        elif isinstance(part, Number) and 0 < abs(part.value) < math.inf:
            number = number * part.value if is_above else number / part.value
        elif isinstance(part, Name) and part in other:
            other.remove(part)
        else:
            own.append(part)
    if tidy(number) != 1 or not above:
        above.insert(0, Number(tidy(number)))
    return Apply("divide", (_times(above), _times(below))) if below else _times(above)


def _times(parts: list[Math]) -> Math:
    return parts[0] if len(parts) == 1 else Apply("times", tuple(parts))
