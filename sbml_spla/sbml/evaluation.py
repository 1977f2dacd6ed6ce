"""Evaluate an expression tree with NumPy, over numbers or arrays."""

import math as scalar
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbml_spla.sbml.math import FUNCTIONS, Math, Name, Number, Time


def evaluate(math: Math, values: Mapping[str, ArrayLike], time: ArrayLike = 0.0) -> Any:
    """Return the value of a tree, in floating point.

    Parameters
    ----------
    math
        The tree.
    values
        A number or array for each name in it. Arrays are broadcast against each other.
    time
        The value of `Time`.

    Returns
    -------
    numpy.float64 or numpy.ndarray
        Truth is 1 or 0. What has no value, such as ``0/0``, gives NaN or infinity without a warning.
    """
    with np.errstate(all="ignore"):
        return _evaluate(math, values, time)


def _evaluate(math: Math, values: Mapping[str, ArrayLike], time: ArrayLike) -> Any:
    if isinstance(math, Number):
        return np.float64(math.value)
    if isinstance(math, Name):
        return _floats(values[math.id])
    if isinstance(math, Time):
        return _floats(time)
    arguments = (_evaluate(argument, values, time) for argument in math.arguments)
    if math.operator in _CHAINED:
        return _floats(reduce(_CHAINED[math.operator], arguments))
    return _floats(_FIXED[math.operator](*arguments))


def _floats(value: ArrayLike) -> Any:
    return np.asarray(value, dtype=np.float64)[()]


def _gamma(value: float) -> float:
    try:
        return scalar.gamma(value)
    except OverflowError:
        return scalar.inf
    except ValueError:
        return scalar.nan


_CHAINED: dict[str, Callable[[Any, Any], Any]] = {
    "plus": np.add,
    "times": np.multiply,
    "and": np.logical_and,
    "or": np.logical_or,
}

_FIXED: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in FUNCTIONS if hasattr(np, name)},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ceiling": np.ceil,
    "gamma": np.vectorize(_gamma, otypes=[np.float64]),
    "negate": np.negative,
    "divide": np.divide,
    "power": np.power,
    "less": np.less,
    "lessequal": np.less_equal,
    "equal": np.equal,
    "minimum": np.minimum,
    "maximum": np.maximum,
    "rem": np.fmod,
    "not": np.logical_not,
    "where": lambda condition, then, otherwise: np.where(condition != 0, then, otherwise),
}
