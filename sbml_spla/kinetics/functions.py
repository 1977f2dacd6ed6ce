"""The functions of expressions, as sympy classes that never rewrite themselves.

sympy's own functions reason over the complex numbers: they are slow to build, and rewrite ``exp(x - 800.0)`` as a
product that underflows. These keep their arguments as given, and know only their derivatives.
"""

from collections.abc import Callable
from typing import Any

import sympy
from sympy import S


class Operation(sympy.Function):  # type: ignore[misc]
    """A real function with the meaning that `sbml_spla.codegen.operations` gives to its name."""

    is_commutative = True

    def __new__(cls, *arguments: Any, **_: Any) -> Any:
        return sympy.Expr.__new__(cls, *map(sympy.sympify, arguments))

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        """Return the derivative with respect to one argument, counted from 1. That of a step is 0."""
        slopes = _SLOPES.get(type(self))
        return S.Zero if slopes is None else sympy.sympify(slopes(*self.args)[argindex - 1])


class Where(Operation):
    """The second argument, unless the first is 0; then the third."""


class Less(Operation):
    """1 if a < b, else 0."""


class LessEqual(Operation):
    """1 if a ≤ b, else 0."""


class Equal(Operation):
    """1 if a = b, else 0."""


class Minimum(Operation):
    """The smaller of two values."""


class Maximum(Operation):
    """The larger of two values."""


class Rem(Operation):
    """The remainder of a / b, with the sign of a."""


def _unary(name: str) -> Any:
    metaclass: Any = type(Operation)
    return metaclass(name, (Operation,), {"__module__": __name__})


# Each is bound to its own name so that pickle finds it.
Exp, Log, Abs, Sign, Gamma = map(_unary, ("Exp", "Log", "Abs", "Sign", "Gamma"))
Floor, Ceiling, Trunc = map(_unary, ("Floor", "Ceiling", "Trunc"))
Sin, Cos, Tan, Asin, Acos, Atan = map(_unary, ("Sin", "Cos", "Tan", "Asin", "Acos", "Atan"))
Sinh, Cosh, Tanh, Asinh, Acosh, Atanh = map(_unary, ("Sinh", "Cosh", "Tanh", "Asinh", "Acosh", "Atanh"))

BY_NAME: dict[str, Any] = {function.__name__.lower(): function for function in Operation.__subclasses__()}
COMPARISONS = (Less, LessEqual, Equal)


def _gamma_slope(x: sympy.Expr) -> sympy.Expr:
    """A central difference, good to about 1e-9: generated code has no digamma."""
    step = sympy.Float(1e-5)
    return (Gamma(x + step) - Gamma(x - step)) / (2 * step)


_SLOPES: dict[Any, Callable[..., tuple[Any, ...]]] = {
    Where: lambda condition, a, b: (0, Where(condition, 1, 0), Where(condition, 0, 1)),
    Minimum: lambda a, b: (LessEqual(a, b), Less(b, a)),
    Maximum: lambda a, b: (LessEqual(b, a), Less(a, b)),
    Rem: lambda a, b: (1, -Trunc(a / b)),
    Exp: lambda x: (Exp(x),),
    Log: lambda x: (1 / x,),
    Abs: lambda x: (Sign(x),),
    Gamma: lambda x: (_gamma_slope(x),),
    Sin: lambda x: (Cos(x),),
    Cos: lambda x: (-Sin(x),),
    Tan: lambda x: (1 + Tan(x) ** 2,),
    Asin: lambda x: ((1 - x**2) ** -S.Half,),
    Acos: lambda x: (-((1 - x**2) ** -S.Half),),
    Atan: lambda x: (1 / (1 + x**2),),
    Sinh: lambda x: (Cosh(x),),
    Cosh: lambda x: (Sinh(x),),
    Tanh: lambda x: (1 - Tanh(x) ** 2,),
    Asinh: lambda x: ((x**2 + 1) ** -S.Half,),
    Acosh: lambda x: ((x**2 - 1) ** -S.Half,),
    Atanh: lambda x: (1 / (1 - x**2),),
}
