"""Functions that are Python for Python callers, and hand-written LLVM for compiled ones."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

F = TypeVar("F", bound=Callable[..., Any])
Typer = Callable[..., Any]
Emitter = Callable[[Any, Any, Any, Any], Any]


def extend(function: Any, typer: Typer, emit: Emitter, *patterns: tuple[Any, ...]) -> None:
    """Teach numba a call of `function`.

    `typer` maps argument types to the result type, or to None where this rule does not apply. `patterns` are the
    argument type classes that `emit` handles, for a function that has other implementations too.
    """

    class Template(AbstractTemplate):
        key = function

        def generic(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            plain = [types.unliteral(arg) for arg in args]
            result = typer(*plain)
            return None if result is None else signature(result, *plain)

    infer_global(function, types.Function(Template))
    for pattern in patterns or ((types.VarArg(types.Any),),):
        lower_builtin(function, *pattern)(emit)


def primitive(typer: Typer, emit: Emitter) -> Callable[[F], F]:
    """Give the decorated function a compiled meaning. This compiles far faster than `numba.extending.overload`."""

    def decorate(function: F) -> F:
        extend(function, typer, emit)
        return function

    return decorate
