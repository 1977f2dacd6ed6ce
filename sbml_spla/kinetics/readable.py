"""Propensities for people: ordinary sympy over the SBML ids."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import sympy

from sbml_spla.kinetics import functions as f
from sbml_spla.kinetics.network import TIME, Network
from sbml_spla.kinetics.translation import number


def readable_propensities(network: Network, uniform: Mapping[sympy.Symbol, float]) -> dict[str, sympy.Expr]:
    """Return each channel's propensity. A species' symbol stands for its count; rules keep their names.

    `uniform` gives the fields that are to be written as numbers.
    """
    written = {symbol: number(value) for symbol, value in uniform.items()}
    if all(observable.id != "time" for observable in network.observables):
        written[TIME] = sympy.Symbol("time")
    for definition in network.definitions:
        if definition.symbol.name[0] in "[<":
            written[definition.symbol] = _plain(definition.value, written)
    return {channel.id: _plain(channel.propensity, written) for channel in network.channels}


def _plain(expression: sympy.Expr, written: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    if expression.is_Atom:
        return written.get(expression, expression)
    if isinstance(expression, f.Where):
        then, otherwise = (_plain(branch, written) for branch in expression.args[1:])
        return sympy.Piecewise((then, _condition(expression.args[0], written)), (otherwise, True), evaluate=False)
    if isinstance(expression, f.COMPARISONS):
        return sympy.Piecewise((1, _condition(expression, written)), (0, True), evaluate=False)
    arguments = [_plain(argument, written) for argument in expression.args]
    if not isinstance(expression, f.Operation):
        return _tidy(expression.func(*arguments))
    name = type(expression).__name__
    return _SPELLED[name](*arguments) if name in _SPELLED else getattr(sympy, name.lower())(*arguments, evaluate=False)


def _tidy(expression: sympy.Expr) -> sympy.Expr:
    """Write as a whole number a coefficient that is one but for the rounding of the scales in it."""
    coefficient, rest = expression.as_coeff_Mul()
    if (
        coefficient.is_Float
        and abs(coefficient) < 1e9
        and math.isclose(coefficient, round(float(coefficient)), rel_tol=1e-13)
    ):
        return round(float(coefficient)) * rest
    return expression


def _condition(expression: sympy.Expr, written: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Basic:
    relation = {f.Less: sympy.Lt, f.LessEqual: sympy.Le, f.Equal: sympy.Eq}.get(type(expression))
    if relation is None:
        return sympy.Ne(_plain(expression, written), 0, evaluate=False)
    return relation(*(_plain(side, written) for side in expression.args), evaluate=False)


def _trunc(value: sympy.Expr) -> sympy.Expr:
    return sympy.sign(value) * sympy.floor(sympy.Abs(value))


def _rem(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    return a - b * _trunc(a / b)


_SPELLED: dict[str, Callable[..., sympy.Expr]] = {
    "Abs": partial(sympy.Abs, evaluate=False),
    "Minimum": partial(sympy.Min, evaluate=False),
    "Maximum": partial(sympy.Max, evaluate=False),
    "Trunc": _trunc,
    "Rem": _rem,
}
