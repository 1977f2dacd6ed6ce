"""The factors g of species-based τ selection: how many times faster a propensity can change than a count."""

from collections import Counter

import sympy
from sympy import S

from sbml_spla.kinetics.derivatives import Partials, partial_derivatives
from sbml_spla.kinetics.functions import Abs, Less, Maximum, Where
from sbml_spla.kinetics.network import Definition, Kind, Network


def mass_action_g(order: int, copies: int, count: sympy.Expr) -> sympy.Expr:
    """Return ``order/copies * (copies + 1/(x - 1) + 2/(x - 2) + ...)``, with no denominator below 1."""
    corrections = (taken / Maximum(count - taken, S.One) for taken in range(1, copies))
    return sympy.Rational(order, copies) * sympy.Add(copies, *corrections)


def g_factors(network: Network) -> Partials:
    """Return g for each channel (the row) and each count on which its propensity depends.

    A species' g is the largest of its entries, and at least 1. For a law that is not mass action the entry is
    ``(species in the law) * |x/a * ∂a/∂x|``, at least 1, so that modifiers and inhibitors count. All are finite.
    """
    counts = [variable.symbol for variable in network.variables]
    entries = []
    for row, channel in enumerate(network.channels):
        reactants = channel.mass_action.reactants if channel.mass_action else ()
        order = sum(copies for _, copies in reactants)
        entries += [(row, variable, mass_action_g(order, copies, counts[variable])) for variable, copies in reactants]

    laws = [S.Zero if channel.mass_action else channel.propensity for channel in network.channels]
    partials = partial_derivatives(network, laws)
    slopes = [entry for entry in partials.entries if network.variables[entry[1]].kind is Kind.COUNT]
    species_in_law = Counter(row for row, _, _ in slopes)
    rates = {row: Definition(sympy.Symbol(f"<propensity {row}>"), laws[row]) for row in species_in_law}
    definitions = [*partials.definitions, *rates.values()]
    for row, variable, slope in slopes:
        g = sympy.Symbol(f"<g {row} {variable}>")
        definitions.append(Definition(g, species_in_law[row] * Abs(counts[variable] * slope / rates[row].symbol)))
        # A propensity of 0 gives NaN or infinity, and neither is less than anything.
        entries.append((row, variable, Where(Less(g, S.Infinity), Maximum(g, S.One), S.One)))
    return Partials(tuple(definitions), tuple(sorted(entries, key=lambda entry: entry[:2])))
