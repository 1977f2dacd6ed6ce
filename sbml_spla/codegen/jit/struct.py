"""Records that Python and compiled code share.

numba passes a named tuple of arrays as hundreds of machine arguments, and counts a reference to each. A `Struct` is
one pointer, whatever it holds.
"""

from __future__ import annotations

import ctypes
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self, get_args, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox
from numpy.typing import NDArray

from sbml_spla.codegen.jit.buffers import WORD, BufferType, address_of, aligned_memory, aligned_zeros, make_buffer
from sbml_spla.codegen.jit.lanes import LANES, MASK, WIDTH
from sbml_spla.codegen.jit.primitive import primitive
from sbml_spla.codegen.jit.widths import Widening

_LAYOUTS: dict[str, dict[str, tuple[int, Any]]] = {}  # struct name -> field -> (word offset, numba type)


ForPython = Annotated[Any, "for Python"]
"""The type of a field that only Python reads, and that no snapshot holds."""


class StructType(types.Type):
    """The address of a `Struct`."""


register_model(StructType)(models.OpaqueModel)


class Struct:
    """A record declared like a dataclass, whose fields are `int`, `float`, buffers and other structs.

    A number that is not given is 0, a buffer is empty, and a struct is absent and must not be read. Compiled code may
    set the numbers and the elements of buffers. Python may also replace a buffer or a struct between calls.
    """

    numba_type: ClassVar[StructType]
    stateful: ClassVar[bool] = True
    """False for tables and scratch space, which a snapshot leaves out."""
    wide: ClassVar[bool] = False
    _widens: ClassVar[bool]
    _layout: ClassVar[dict[str, tuple[int, Any]]]
    _arrays: ClassVar[dict[str, tuple[np.dtype[Any], int]]]  # per buffer, NumPy's type and dimensions
    _size: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls.numba_type = StructType(f"{cls.__module__}.{cls.__qualname__}")
        cls._layout, cls._arrays, cls._size, cls._widens = {}, {}, 0, False
        for name, hint in get_type_hints(cls, include_extras=True).items():
            if name not in Struct.__annotations__ and hint != ForPython:
                kind = _field_type(hint, cls.wide)
                cls._layout[name] = cls._size, kind
                cls._size += 3 if isinstance(kind, BufferType) else WIDTH if kind == LANES else 1
                cls._widens |= _widens(hint)
                if isinstance(kind, BufferType):
                    dtype, lanes = _storage(kind)
                    cls._arrays[name] = np.dtype(dtype), kind.ndim + len(lanes)
        _LAYOUTS[cls.numba_type.name] = cls._layout

    @classmethod
    def widened(cls, lanes: bool = True) -> type[Self]:
        """Return the class in which the fields of `widths` hold lanes, also within the structs that it holds."""
        return _wide_class(cls) if lanes and cls._widens else cls

    @classmethod
    def scratch(cls, shape: int | tuple[int, ...], *names: str) -> dict[str, NDArray[Any]]:
        """Return zeros for some buffers, with lanes for each element where the field has them."""
        axes, zeros = shape if isinstance(shape, tuple) else (shape,), {}
        for name in names:
            dtype, dimensions = cls._arrays[name]
            zeros[name] = aligned_zeros((*axes, *[WIDTH] * (dimensions - cls._layout[name][1].ndim)), dtype)
        return zeros

    def __init__(self, **fields: Any) -> None:
        memory, start, address = aligned_memory(8 * self._size)
        words = np.frombuffer(memory, np.int64, self._size, start)
        self.__dict__.update(_words=words, _floats=words.view(np.float64), address=address)
        self._set(fields)

    def __getattr__(self, name: str) -> Any:
        offset, kind = self._layout.get(name, (0, None))
        if kind is types.int64:
            return self._words.item(offset)
        if kind is types.float64:
            return self._floats.item(offset)
        if kind is LANES:
            return self._floats[offset : offset + WIDTH]
        raise AttributeError(f"{type(self).__name__} has no {name}")

    def __setattr__(self, name: str, value: Any) -> None:
        self._set({name: value})

    def _set(self, fields: Mapping[str, Any]) -> None:
        """A run sets a thousand fields, so this avoids numba's slow comparisons of types."""
        own, layout, arrays = self.__dict__, self._layout, self._arrays
        words = own["_words"]
        for name, value in fields.items():
            if name not in layout and hasattr(type(self), name):  # a `ForPython` field
                own[name] = value
                continue
            offset, kind = layout[name]
            if name in arrays:
                dtype, dimensions = arrays[name]
                own[name] = array = np.ascontiguousarray(value, dtype)
                if array.ndim != dimensions:
                    raise TypeError(f"{type(self).__name__}.{name} takes {kind.ndim} dimensions, not {array.ndim}")
                words[offset], words[offset + 1] = address_of(array), len(array)
                words[offset + 2] = array.shape[1] if kind.ndim == 2 else 1
            elif kind is types.int64:
                words[offset] = value
            elif kind is types.float64:
                own["_floats"][offset] = value
            elif kind is LANES:
                own["_floats"][offset : offset + WIDTH] = value
            else:
                words[offset], own[name] = value.address, value

    def snapshot(self, without: Iterable[Struct] = ()) -> dict[str, NDArray[Any]]:
        """Return copies of the numbers and buffers of this struct and of its stateful structs, `without` some."""
        return {
            path: np.array(getattr(owner, name))
            for path, owner, name in self._state("", {each.address for each in without})
        }

    def restore(self, snapshot: Mapping[str, NDArray[Any]], without: Iterable[Struct] = ()) -> None:
        """Undo all that happened since `snapshot` was taken, from this struct or from one built like it."""
        for path, owner, name in self._state("", {each.address for each in without}):
            saved, current = snapshot[path], getattr(owner, name)
            if np.ndim(current) and current.shape == saved.shape:
                current[...] = saved
            else:
                setattr(owner, name, np.array(saved))

    def _state(self, prefix: str, seen: set[int]) -> Iterator[tuple[str, Struct, str]]:
        if not self.stateful or self.address in seen:
            return
        seen.add(self.address)
        for name, (_, kind) in self._layout.items():
            if not hasattr(self, name):
                continue
            if isinstance(kind, StructType):
                yield from getattr(self, name)._state(f"{prefix}{name}.", seen)
            else:
                yield prefix + name, self, name


def part_of(snapshot: Mapping[str, NDArray[Any]], name: str) -> dict[str, NDArray[Any]]:
    """Return the arrays of a snapshot that were stored under a name."""
    return {key.removeprefix(f"{name}."): value for key, value in snapshot.items() if key.startswith(f"{name}.")}


def _make_wide(narrow: Any) -> Any:
    return type(f"Wide{narrow.__name__}", (narrow,), {"wide": True, "__module__": narrow.__module__})


_wide_class: Callable[[Any], Any] = functools.cache(_make_wide)


def _storage(buffer: BufferType) -> tuple[str, tuple[int, ...]]:
    """NumPy's type for an element, and the axis that it adds. A mask is stored as one bit a lane."""
    if buffer.dtype == LANES:
        return "float64", (WIDTH,)
    return f"uint{WIDTH}" if buffer.dtype == MASK else buffer.dtype.name, ()


def _widens(hint: Any) -> bool:
    if isinstance(hint, type):
        return issubclass(hint, Struct) and hint is not Struct and hint._widens
    return isinstance(get_args(hint)[1], Widening)


def _field_type(hint: Any, wide: bool) -> Any:
    if hint in (int, float):
        return types.int64 if hint is int else types.float64
    if isinstance(hint, type) and issubclass(hint, Struct):
        return StructType("Struct") if hint is Struct else hint.widened(wide).numba_type
    kind = get_args(hint)[1]
    if isinstance(kind, Widening):
        return kind.wide if wide else kind.narrow
    return kind


@infer_getattr
class _Attributes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return _LAYOUTS[struct.name].get(name, (0, None))[1]


def _slot(builder: Any, struct: Any, offset: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(builder.bitcast(struct, WORD.as_pointer()), [WORD(offset)]), kind.as_pointer())


def _load_fixed(builder: Any, struct: Any, offset: int, kind: Any) -> Any:
    """Load what cannot change during a call, so that LLVM may keep it in a register."""
    value = builder.load(_slot(builder, struct, offset, kind))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, struct: StructType, value: Any, name: str) -> Any:
    offset, kind = _LAYOUTS[struct.name][name]
    if isinstance(kind, BufferType):
        data = _load_fixed(builder, value, offset, context.get_value_type(types.voidptr))
        columns = _load_fixed(builder, value, offset + 2, WORD) if kind.ndim == 2 else WORD(1)
        return make_buffer(context, builder, kind, data, _load_fixed(builder, value, offset + 1, WORD), columns)
    if isinstance(kind, StructType):
        return _load_fixed(builder, value, offset, context.get_value_type(kind))
    return builder.load(_slot(builder, value, offset, context.get_value_type(kind)), align=8)


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    offset, kind = _LAYOUTS[signature.args[0].name][name]
    if not isinstance(kind, types.Number) and kind != LANES:
        raise TypeError(f"compiled code cannot replace {name}")
    value = context.cast(builder, args[1], signature.args[1], kind)
    builder.store(value, _slot(builder, args[0], offset, value.type), align=8)


@typeof_impl.register(Struct)
def _typeof(struct: Struct, context: Any) -> StructType:
    return struct.numba_type


@unbox(StructType)
def _unbox(struct: StructType, value: Any, context: Any) -> NativeValue:
    address = context.pyapi.object_getattr_string(value, "address")
    pointer = context.pyapi.long_as_voidptr(address)
    context.pyapi.decref(address)
    return NativeValue(pointer)


class Call(Struct):
    """A compiled entry point, bound to its argument."""

    stateful = False
    function: int
    argument: Struct


ENTRY_POINT = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)


def _emit_call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address = context.get_value_type(types.voidptr)
    function = _load_fixed(builder, args[0], 0, ir.FunctionType(WORD, [address]).as_pointer())
    return builder.call(function, [_load_fixed(builder, args[0], 1, address)])


@primitive(lambda bound: types.int64, _emit_call)
def call(bound: Call) -> int:
    """Call an entry point, from Python (without the GIL) or from compiled code."""
    return int(ENTRY_POINT(bound.function)(bound.argument.address))
