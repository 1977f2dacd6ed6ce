"""The operations of generated code, each on a float or on lanes, with IEEE results and no exceptions.

An expression may use a sympy function whose class name, in lower case, is a key of `OPERATIONS`.
Comparisons give 1 or 0, and 0 if either side is NaN. `minimum` and `maximum` pass a NaN on. `rem` has the sign of its
first argument. ``where(condition, a, b)`` is `a` unless the condition is 0, whatever the side not taken is.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from sbml_spla.codegen.jit.arithmetic import DOUBLE, constant_like, elementwise, instruction, library_call

Emitter = Callable[..., Any]


def _comparison(symbol: str) -> Emitter:
    return lambda builder, x, y: builder.uitofp(builder.fcmp_ordered(symbol, x, y), x.type)


def _extreme(symbol: str) -> Emitter:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        keep = builder.or_(builder.fcmp_ordered(symbol, x, y), builder.fcmp_unordered("!=", x, x))
        return builder.select(keep, x, y)

    return emit


def _where(builder: Any, condition: Any, yes: Any, no: Any) -> Any:
    return builder.select(builder.fcmp_unordered("!=", condition, constant_like(builder, yes, DOUBLE(0))), yes, no)


def _sign(builder: Any, x: Any) -> Any:
    zero = constant_like(builder, x, DOUBLE(0))
    unit = instruction("copysign")(builder, constant_like(builder, x, DOUBLE(1)), x)
    return builder.select(builder.fcmp_ordered("!=", x, zero), unit, x)


_FROM_C = ("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh")

# name -> (number of arguments, emitter)
OPERATIONS: dict[str, tuple[int, Emitter]] = {
    "add": (2, ir.IRBuilder.fadd),
    "subtract": (2, ir.IRBuilder.fsub),
    "multiply": (2, ir.IRBuilder.fmul),
    "divide": (2, ir.IRBuilder.fdiv),
    "power": (2, library_call("pow")),
    "sqrt": (1, instruction("sqrt")),
    "abs": (1, instruction("fabs")),
    "sign": (1, _sign),
    "floor": (1, instruction("floor")),
    "ceiling": (1, instruction("ceil")),
    "trunc": (1, instruction("trunc")),
    "gamma": (1, library_call("numba_gamma")),
    **{name: (1, library_call(name)) for name in _FROM_C},
    "less": (2, _comparison("<")),
    "lessequal": (2, _comparison("<=")),
    "equal": (2, _comparison("==")),
    "minimum": (2, _extreme("<")),
    "maximum": (2, _extreme(">")),
    "rem": (2, library_call("fmod")),
    "where": (3, _where),
}


def _compiled_only(name: str) -> Callable[..., Any]:
    def operation(*args: Any) -> Any:
        raise TypeError(f"{name} can be called from compiled code only")

    return elementwise(OPERATIONS[name][1])(operation)


FUNCTIONS = {name: _compiled_only(name) for name in OPERATIONS}
"""What generated source calls."""
