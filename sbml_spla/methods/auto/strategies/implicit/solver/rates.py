"""The channels' rates for counts that need not be whole. At whole counts they are the propensities."""

import math
from itertools import pairwise, product

import sympy

from sbml_spla.codegen.channels import where_placed
from sbml_spla.kinetics.functions import Abs, Less, Maximum, Minimum, Where
from sbml_spla.kinetics.lumped import is_clipped
from sbml_spla.kinetics.network import Channel, Network
from sbml_spla.methods.auto.strategies.implicit.solver.pooled import averaged, parts_of


def _between_counts(network: Network, channel: Channel) -> sympy.Expr:
    """Return a propensity for counts that need not be whole, where ``X (X - 1)`` would be negative below 1.

    It is made to rise from 0 as a square, as the mean of a Poisson count's does. Were it 0 there, nothing would show
    that averaging errs.
    """
    if channel.mass_action is None or all(copies == 1 for _, copies in channel.mass_action.reactants):
        return averaged(network, channel)
    counts = [(network.variables[variable].symbol, copies) for variable, copies in channel.mass_action.reactants]
    others = (Abs(count - taken) * Minimum(count, 1) for count, copies in counts for taken in range(1, copies))
    return sympy.Mul(channel.mass_action.coefficient, *(count for count, _ in counts), *others)


def _gate(network: Network, channel: Channel) -> sympy.Expr:
    """Return a factor that fades a law out over the last molecule that it needs, where it would go on without."""
    factors, parts = [], parts_of(network, channel)
    for need in channel.needs:
        count = network.variables[need.variable].symbol
        if need.amount.is_Number and need.amount > 1:
            gate = Minimum(Maximum(count - (math.ceil(need.amount) - 1), 0), 1)
            factors.append(Where(parts[need.variable], 1, gate) if need.variable in parts else gate)
        elif need.variable in channel.unheeded:
            factors.append(Minimum(count, 1))
    return sympy.Mul(*factors)


def _net_rate(forward: sympy.Expr, backward: sympy.Expr) -> sympy.Expr:
    """Return the difference of two halves, without the kink where they meet.

    It is made of the propensities and not of the law, since those pick molecules and may read sensed values.
    """
    ours, theirs = (
        [factor for factor in sympy.Mul.make_args(half) if isinstance(factor, Maximum) and factor.args[1] == 0]
        for half in (forward, backward)
    )
    for one, other in product(ours, theirs):
        if one.args[0] + other.args[0] == 0:
            ahead, back = forward / one, backward / other
            return one.args[0] * (ahead if ahead == back else Where(Less(one.args[0], 0), back, ahead))
    return forward - backward


def smooth_rates(network: Network) -> tuple[list[sympy.Expr], list[bool]]:
    """Return the rates, and which are signed: the halves of a net rate, each with a kink, become one process."""
    channels = network.channels
    signed = [
        first.reaction == second.reaction and is_clipped(first) and is_clipped(second)
        for first, second in pairwise(channels)
    ] + [False] * bool(channels)
    rates, gates = [], [_gate(network, channel) for channel in channels]
    for row, channel in enumerate(channels):
        rate = _between_counts(network, channel) * gates[row]
        if signed[row]:
            rate = _net_rate(rate, averaged(network, channels[row + 1]) * gates[row + 1])
        rates.append(sympy.S.Zero if row and signed[row - 1] else where_placed(network, channel, rate))
    return rates, signed
