"""Sparse partial derivatives, by the chain rule through the definitions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy
from sympy import S

from sbml_spla.kinetics.dependencies import needed
from sbml_spla.kinetics.functions import Log, Where
from sbml_spla.kinetics.network import TIME, Definition, Network

BY_TIME = -1

Gradient = dict[int, sympy.Expr]


@dataclass(frozen=True)
class Partials:
    """The entries of a sparse matrix of expressions."""

    definitions: tuple[Definition, ...]
    """To be evaluated after the network's own."""
    entries: tuple[tuple[int, int, sympy.Expr], ...]
    """(row, variable, value), sorted by row and then by variable."""


def partial_derivatives(network: Network, expressions: Sequence[sympy.Expr], time: bool = False) -> Partials:
    """Differentiate expressions with respect to the variables.

    Parameters
    ----------
    network
        Gives the variables and definitions.
    expressions
        One for each row.
    time
        Also differentiate with respect to time, under the variable index `BY_TIME`.

    Returns
    -------
    Partials
        Every entry that is not identically 0. A step counts as flat. Where a law has no finite slope, as ``sqrt(X)``
        at 0, the value is infinite or NaN.
    """
    known: dict[sympy.Expr, Gradient] = {
        variable.symbol: {index: S.One} for index, variable in enumerate(network.variables)
    }
    if time:
        known[TIME] = {BY_TIME: S.One}
    chain = _ChainRule(known)
    for definition in needed(network.definitions, expressions):
        gradient = chain.gradient(definition.value)
        known[definition.symbol] = {variable: chain.named(slope) for variable, slope in gradient.items()}
    entries = tuple(
        (row, variable, slope)
        for row, expression in enumerate(expressions)
        for variable, slope in sorted(chain.gradient(expression).items())
    )
    return Partials(needed(chain.definitions, (slope for _, _, slope in entries)), entries)


class _ChainRule:
    """Forward differentiation that names what several entries share, so that their size stays linear."""

    def __init__(self, known: dict[sympy.Expr, Gradient]) -> None:
        self.definitions: list[Definition] = []
        self._known = known
        self._names: dict[sympy.Expr, sympy.Symbol] = {}

    def named(self, expression: sympy.Expr) -> sympy.Expr:
        if expression.is_Atom:
            return expression
        if expression not in self._names:
            self._names[expression] = sympy.Symbol(f"<slope {len(self._names)}>")
            self.definitions.append(Definition(self._names[expression], expression))
        return self._names[expression]

    def gradient(self, expression: sympy.Expr) -> Gradient:
        if expression.is_Atom:
            return self._known.get(expression, {})
        if expression not in self._known:
            self._known[expression] = self._differentiate(expression)
        return self._known[expression]

    def _differentiate(self, expression: sympy.Expr) -> Gradient:
        if isinstance(expression, Where):
            return self._by_branch(*expression.args)
        terms = defaultdict(list)
        for position, argument in enumerate(expression.args):
            inner = self.gradient(argument)
            if not inner:
                continue
            outer = _outer_factors(expression, position)
            if len(inner) > 2:
                outer = (self.named(sympy.Mul(*outer)),)
            for variable, slope in inner.items():
                terms[variable].append(sympy.Mul(*outer, slope))
        return _without_zeros((variable, sympy.Add(*parts)) for variable, parts in terms.items())

    def _by_branch(self, condition: sympy.Expr, then: sympy.Expr, otherwise: sympy.Expr) -> Gradient:
        """Keep the branches apart: a NaN on the side not taken must do no harm."""
        first, second = self.gradient(then), self.gradient(otherwise)
        return {
            variable: Where(condition, first.get(variable, S.Zero), second.get(variable, S.Zero))
            for variable in {**first, **second}
        }


def _outer_factors(expression: sympy.Expr, position: int) -> tuple[sympy.Expr, ...]:
    """Return the factors of the derivative of an expression with respect to one of its own arguments."""
    if expression.is_Add:
        return ()
    if expression.is_Mul:
        return (*expression.args[:position], *expression.args[position + 1 :])
    if not expression.is_Pow:
        return (expression.fdiff(position + 1),)
    base, exponent = expression.args
    if position == 0:
        return (exponent, sympy.Pow(base, exponent - 1))
    return (Where(base, expression * Log(base), S.Zero),)


def _without_zeros(slopes: Iterable[tuple[int, sympy.Expr]]) -> Gradient:
    return {variable: slope for variable, slope in slopes if slope is not S.Zero}
