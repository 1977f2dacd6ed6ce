"""What expressions read, directly and through definitions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy

from sbml_spla.kinetics.network import TIME, Definition, Network


@dataclass(frozen=True)
class Reads:
    """The part of the state on which an expression depends."""

    variables: tuple[int, ...]
    """Indices, rising."""
    time: bool


def symbols_in(expression: sympy.Expr) -> list[sympy.Symbol]:
    """Return the symbols of an expression, each once. Unlike that of ``free_symbols``, the order is repeatable."""
    found: dict[sympy.Symbol, None] = {}
    pending = [expression]
    while pending:
        node = pending.pop()
        if node.is_Symbol:
            found[node] = None
        else:
            pending.extend(node.args)
    return list(found)


def needed(definitions: Sequence[Definition], expressions: Iterable[sympy.Expr]) -> tuple[Definition, ...]:
    """Return the definitions that must be evaluated before `expressions`, in their given order."""
    wanted = {symbol for expression in expressions for symbol in symbols_in(expression)}
    kept = []
    for definition in reversed(definitions):
        if definition.symbol in wanted:
            kept.append(definition)
            wanted.update(symbols_in(definition.value))
    return tuple(reversed(kept))


def dependencies(network: Network, expressions: Sequence[sympy.Expr]) -> list[Reads]:
    """Return, for each expression, the variables that it reads and whether it reads the time."""
    clock = -1
    sources = {variable.symbol: frozenset([index]) for index, variable in enumerate(network.variables)}
    sources[TIME] = frozenset([clock])

    def read_by(expression: sympy.Expr) -> frozenset[int]:
        return frozenset().union(*(sources.get(symbol, ()) for symbol in symbols_in(expression)))

    for definition in needed(network.definitions, expressions):
        sources[definition.symbol] = read_by(definition.value)
    return [Reads(tuple(sorted(read - {clock})), clock in read) for read in map(read_by, expressions)]


def dependency_graph(network: Network) -> list[tuple[int, ...]]:
    """Return, for each channel, the channels at the same site whose propensity or needs its firing may change."""
    readers: list[set[int]] = [set() for _ in network.variables]
    inputs = [sympy.Tuple(channel.propensity, *(need.amount for need in channel.needs)) for channel in network.channels]
    for index, (channel, reads) in enumerate(zip(network.channels, dependencies(network, inputs), strict=True)):
        for variable in (*reads.variables, *(need.variable for need in channel.needs)):
            readers[variable].add(index)
    return [
        tuple(sorted(set().union(*(readers[change.variable] for change in channel.changes))))
        for channel in network.channels
    ]
