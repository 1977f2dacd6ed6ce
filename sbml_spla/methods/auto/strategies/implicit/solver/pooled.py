"""Sensed laws that take several molecules of a count over which a step averages.

Such a law goes by X (X - 1), which at the mean of a scarce count is far below its mean. But hops spread a pool's n
molecules multinomially, and so the mean of the second factor is s - p, with s = n p the sensed value and p the
subvolume's *part* of the pool. With that for it the law is linear in X, however much of the noise a step keeps.
"""

from dataclasses import replace

import sympy

from sbml_spla.codegen.memo import per_object
from sbml_spla.kinetics.functions import Abs, Where
from sbml_spla.kinetics.lumped import MOST_COPIES
from sbml_spla.kinetics.network import Channel, Kind, Network, Variable
from sbml_spla.kinetics.sensed import sensed_rows


def _part_symbol(variable: Variable) -> sympy.Symbol:
    return sympy.Symbol(f"<part of {variable.id}>")


def _sensed_needs(network: Network, channel: Channel) -> dict[int, sympy.Symbol]:
    """Return the sensed value of each count of which a lumped law takes several molecules."""
    several = [need.variable for need in channel.needs if need.amount.is_Number and need.amount > 1]
    rows = sensed_rows(network) if several and not channel.mass_action else {}
    values = {row: network.variables[rows[row]].symbol for row in several if row in rows}
    return {row: value for row, value in values.items() if channel.propensity.has(value)}


@per_object
def pooled_counts(network: Network) -> tuple[int, ...]:
    """Return the counts that need parts."""
    return tuple(sorted({row for channel in network.channels for row in _sensed_needs(network, channel)}))


@per_object
def _with_parts(network: Network) -> Network:
    symbols = [_part_symbol(network.variables[row]) for row in pooled_counts(network)]
    return replace(network, variables=(*network.variables, *(Variable(s.name, s, Kind.HELD, False) for s in symbols)))


def with_parts(network: Network) -> Network:
    """Return the network with a held variable more for each of those. It is 0 where the count is read as it is."""
    return _with_parts(network) if pooled_counts(network) else network


def parts_of(network: Network, channel: Channel) -> dict[int, sympy.Symbol]:
    """Return the part of each count that a channel may read as averaged."""
    parts = {row: _part_symbol(network.variables[row]) for row in _sensed_needs(network, channel)}
    return {row: part for row, part in parts.items() if any(each.symbol == part for each in network.variables)}


def averaged(network: Network, channel: Channel) -> sympy.Expr:
    """Return a channel's propensity, with the means of its later factors wherever a part is not 0."""
    factors: dict[sympy.Expr, sympy.Expr] = {}
    for row, part in parts_of(network, channel).items():
        count, sensed = network.variables[row].symbol, _sensed_needs(network, channel)[row]
        factors |= {count - k: Where(part, Abs(sensed) - k * part, count - k) for k in range(1, MOST_COPIES)}
    return channel.propensity.xreplace(factors)
