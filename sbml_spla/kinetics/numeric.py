"""Evaluate expressions with NumPy, for the few times when compiling them would not pay."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy
from numpy.typing import ArrayLike

from sbml_spla.kinetics.dependencies import needed
from sbml_spla.kinetics.network import TIME, Definition
from sbml_spla.kinetics.translation import to_math
from sbml_spla.sbml.evaluation import evaluate


def evaluate_expressions(
    definitions: Sequence[Definition], expressions: Sequence[sympy.Expr], values: Mapping[sympy.Symbol, ArrayLike]
) -> list[Any]:
    """Return the value of each expression, as a number or an array.

    `values` holds the variables, constants and fields, which are broadcast against each other, and may hold `TIME`,
    which is otherwise 0.
    """
    known = {symbol.name: value for symbol, value in values.items()}
    time = values.get(TIME, 0.0)
    for definition in needed(definitions, expressions):
        known[definition.symbol.name] = evaluate(to_math(definition.value), known, time)
    return [evaluate(to_math(expression), known, time) for expression in expressions]
