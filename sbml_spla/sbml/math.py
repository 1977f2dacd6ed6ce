"""The expression tree that all of SBML's mathematics is reduced to.

A tree is hashable and picklable, and at most `MAX_DEPTH` deep, so code may recurse over it. Truth is a number: a
condition holds unless it is 0, and comparisons and logic give 1 or 0.

=========================================  =========  ================================================================
operator                                   arguments  meaning
=========================================  =========  ================================================================
``plus``, ``times``                        2 or more  ``a - b`` is ``plus(a, negate(b))``
``negate``                                 1
``divide``, ``power``                      2          in floating point
those of `FUNCTIONS`                       1          as in NumPy; ``log`` is natural
``less``, ``lessequal``, ``equal``         2          0 if either side is NaN
``minimum``, ``maximum``, ``rem``          2          ``rem`` has the sign of its first argument
``and``, ``or``                            2 or more
``not``                                    1
``where``                                  3          the second argument, unless the first is 0; then the third
=========================================  =========  ================================================================

Everything else is written with these: other comparisons, ``piecewise``, ``root``, ``factorial``, ``sec``, ``xor``,
``quotient``, ``rateOf``, named constants, and calls of the model's own functions.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

MAX_DEPTH = 60

FUNCTIONS = (
    "exp", "log", "abs", "sign", "floor", "ceiling", "trunc", "gamma",
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
)  # fmt: skip


@dataclass(frozen=True, slots=True)
class Number:
    """A constant, always a float. It may be infinite or NaN."""

    value: float


@dataclass(frozen=True, slots=True)
class Name:
    """The value of a compartment, species or parameter, or the rate of a reaction."""

    id: str


@dataclass(frozen=True, slots=True)
class Time:
    """The simulated time, as distinct from anything whose id is ``time``."""


@dataclass(frozen=True, slots=True)
class Apply:
    """An operator and its arguments."""

    operator: str
    arguments: tuple["Math", ...]


Math: TypeAlias = Number | Name | Time | Apply


def walk(math: Math) -> Iterator[Math]:
    """Yield every node of a tree, parents first, from left to right."""
    pending = [math]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, Apply):
            pending.extend(reversed(node.arguments))


def names(math: Math) -> tuple[str, ...]:
    """Return the ids that a tree reads, each once, in order of appearance."""
    return tuple(dict.fromkeys(node.id for node in walk(math) if isinstance(node, Name)))


def reads_time(math: Math) -> bool:
    """Tell whether the time appears in the tree itself."""
    return any(isinstance(node, Time) for node in walk(math))


def replace_leaves(math: Math, replacement: Callable[[Math], Math]) -> Math:
    """Return the tree with `replacement` applied to each number, name and time."""
    if isinstance(math, Apply):
        return Apply(math.operator, tuple(replace_leaves(argument, replacement) for argument in math.arguments))
    return replacement(math)
