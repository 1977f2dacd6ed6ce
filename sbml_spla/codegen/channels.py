"""What the stochastic methods evaluate at a site."""

from dataclasses import dataclass

import sympy

from sbml_spla.kinetics.functions import LessEqual, Where
from sbml_spla.kinetics.network import Channel, Network


@dataclass(frozen=True)
class ChannelOutputs:
    """The channels' propensities, in order, followed by each stoichiometry that is not a plain number."""

    expressions: tuple[sympy.Expr, ...]
    labels: tuple[str, ...]
    position: dict[sympy.Expr, int]
    """Where such a stoichiometry is among the expressions."""


def where_placed(network: Network, channel: Channel, value: sympy.Expr) -> sympy.Expr:
    """Return `value` at the sites that have the channel, and 0 at the others, whatever it would be there."""
    return Where(network.fields[channel.weight], value, 0)


def gated_propensity(network: Network, channel: Channel) -> sympy.Expr:
    """Return the propensity, made 0 where the channel is off or lacks the molecules that it consumes."""
    propensity = channel.propensity
    for need in channel.needs:
        propensity = Where(LessEqual(need.amount, network.variables[need.variable].symbol), propensity, 0)
    return where_placed(network, channel, propensity)


def channel_outputs(network: Network) -> ChannelOutputs:
    """Return the outputs of a network's main program."""
    expressions = [gated_propensity(network, channel) for channel in network.channels]
    labels = [f"propensity of {channel.id}" for channel in network.channels]
    position: dict[sympy.Expr, int] = {}
    for channel in network.channels:
        for change in channel.changes:
            if not change.amount.is_Number and change.amount not in position:
                position[change.amount] = len(expressions)
                expressions.append(change.amount)
                labels.append(f"a stoichiometry of {channel.id}")
    return ChannelOutputs(tuple(expressions), tuple(labels), position)
