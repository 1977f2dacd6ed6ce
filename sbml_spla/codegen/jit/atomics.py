"""Sequentially consistent operations on the integers that threads share."""

from typing import Any

from numba import types

from sbml_spla.codegen.jit.buffers import Ints, element_address
from sbml_spla.codegen.jit.primitive import primitive


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return element_address(context, builder, args[0], args[1], signature.args[1])


def _modify(operation: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw(operation, _address(context, builder, signature, args), args[2], "seq_cst")

    return emit


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load_atomic(_address(context, builder, signature, args), "seq_cst", 8)


@primitive(lambda buffer, index: types.int64, _load)
def atomic_load(buffer: Ints, index: int) -> int:
    """Read an element."""
    return int(buffer[index])


@primitive(lambda buffer, index, value: types.int64, _modify("xchg"))
def atomic_swap(buffer: Ints, index: int, value: int) -> int:
    """Set an element, and return what it was."""
    before, buffer[index] = int(buffer[index]), value
    return before


@primitive(lambda buffer, index, value: types.int64, _modify("add"))
def atomic_add(buffer: Ints, index: int, value: int) -> int:
    """Add to an element, and return what it was."""
    return atomic_swap(buffer, index, buffer[index] + value)
