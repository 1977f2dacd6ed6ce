"""Between the reader's expression trees and sympy."""

import math
from collections.abc import Callable, Mapping, Sequence

import sympy
from sympy import S

from sbml_spla.kinetics.functions import BY_NAME, COMPARISONS, Equal, Maximum, Minimum, Where
from sbml_spla.kinetics.network import TIME
from sbml_spla.sbml.evaluation import evaluate
from sbml_spla.sbml.math import Apply, Math, Name, Number, Time

_LARGEST_SPREAD_EXPONENT = 4


def number(value: float) -> sympy.Expr:
    """Return a float as a sympy number with the same value. Small whole numbers stay whole."""
    if math.isfinite(value) and abs(value) < 2**31 and value == int(value):
        return sympy.Integer(int(value))
    return sympy.Float(value, precision=53)


def to_sympy(tree: Math, symbols: Mapping[str, sympy.Expr]) -> sympy.Expr:
    """Return a tree as sympy, with `symbols` for its names.

    Arithmetic on plain numbers is done in floating point, so that sympy never meets ``1/0`` or ``sqrt(-1)``.
    """
    if isinstance(tree, Number):
        return number(tree.value)
    if isinstance(tree, Name):
        return symbols[tree.id]
    if isinstance(tree, Time):
        return TIME
    arguments = [to_sympy(argument, symbols) for argument in tree.arguments]
    if all(argument.is_Number for argument in arguments):
        return _fold(tree.operator, arguments)
    build = _BUILDERS.get(tree.operator) or BY_NAME[tree.operator]
    return build(*arguments)


def to_math(expression: sympy.Expr) -> Math:
    """Return an expression as a tree whose names are those of its symbols."""
    if expression.is_Symbol:
        return Time() if expression == TIME else Name(expression.name)
    if expression.is_Atom:
        return Number(float(expression))
    operator = type(expression).__name__.lower()
    return Apply(_ARITHMETIC.get(operator, operator), tuple(map(to_math, expression.args)))


def _fold(operator: str, arguments: Sequence[sympy.Expr]) -> sympy.Expr:
    return number(float(evaluate(Apply(operator, tuple(Number(float(argument)) for argument in arguments)), {})))


def _divide(numerator: sympy.Expr, denominator: sympy.Expr) -> sympy.Expr:
    return sympy.Mul(numerator, S.Infinity if denominator is S.Zero else _power(denominator, S.NegativeOne))


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if base.is_Number and not exponent.is_Number and not (math.isfinite(base) and base > 0):
        return sympy.Pow(_sealed(base), exponent)
    if not exponent.is_Number:
        return sympy.Pow(base, exponent)
    if not math.isfinite(exponent):
        return sympy.Pow(base, _sealed(exponent))
    if float(exponent) == 0.5:
        return sympy.Pow(base, S.Half)
    if base.is_Mul and abs(exponent) > _LARGEST_SPREAD_EXPONENT:
        # sympy would write (x/K)**40 as x**40 / K**40, which is 0/0 for nanomolar values.
        return sympy.Pow(base if base.as_coeff_Mul()[0] is S.One else _sealed(base), sympy.Float(exponent, 15))
    return sympy.Pow(base, exponent)


def _sealed(expression: sympy.Expr) -> sympy.Expr:
    """Return the same value in a form that sympy does not look into."""
    return Where(S.One, expression, S.Zero)


def _where(condition: sympy.Expr, then: sympy.Expr, otherwise: sympy.Expr) -> sympy.Expr:
    if condition.is_Number:
        return otherwise if float(condition) == 0 else then
    return Where(condition, then, otherwise)


def _is_truth(expression: sympy.Expr) -> bool:
    if isinstance(expression, Minimum | Maximum):
        return all(map(_is_truth, expression.args))
    return isinstance(expression, COMPARISONS)


def _combine(function: Callable[..., sympy.Expr], conditions: Sequence[sympy.Expr]) -> sympy.Expr:
    """Join conditions by halves, which keeps a long list shallow."""
    if len(conditions) == 1:
        return conditions[0] if _is_truth(conditions[0]) else _where(conditions[0], S.One, S.Zero)
    middle = len(conditions) // 2
    return function(_combine(function, conditions[:middle]), _combine(function, conditions[middle:]))


_ARITHMETIC = {"add": "plus", "mul": "times", "pow": "power"}

_BUILDERS: dict[str, Callable[..., sympy.Expr]] = {
    "plus": sympy.Add,
    "times": sympy.Mul,
    "negate": lambda value: -value,
    "divide": _divide,
    "power": _power,
    "where": _where,
    "and": lambda *conditions: _combine(Minimum, conditions),
    "or": lambda *conditions: _combine(Maximum, conditions),
    "not": lambda condition: Equal(condition, S.Zero),
}
