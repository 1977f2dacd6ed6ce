"""Arrays as compiled code sees them: an address and a shape.

They take ``a[i]``, ``a[i, j]``, ``a[i]`` for a row, and ``len(a)``. An index is never negative, which spares NumPy's
wrap-around on every access. ``NUMBA_BOUNDSCHECK=1`` checks each index.
"""

import ctypes
import math
import operator
from typing import Annotated, Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import models, register_model
from numpy.typing import DTypeLike, NDArray

from sbml_spla.codegen.jit.primitive import extend, primitive

WORD = ir.IntType(64)
ALIGNMENT = 128  # bytes in one vector of lanes
_SMALL = 4096  # bytes, which Python allocates sooner than NumPy does; NumPy leaves a large array's pages untouched


class BufferType(types.Type):
    """A C-contiguous array of one or two dimensions."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"Buffer({dtype}, {ndim})")

    @property
    def element(self) -> Any:
        """The type of a value that is read: stored 32-bit indices widen, so that all integers mix freely."""
        return types.int64 if self.dtype == types.uint32 else self.dtype


@register_model(BufferType)
class _BufferModel(models.StructModel):
    def __init__(self, manager: Any, buffer: BufferType) -> None:
        members = [("data", types.CPointer(buffer.dtype)), ("rows", types.int64), ("columns", types.int64)]
        super().__init__(manager, buffer, members)


Floats = Annotated[NDArray[np.float64], BufferType(types.float64, 1)]
Floats2 = Annotated[NDArray[np.float64], BufferType(types.float64, 2)]
Ints = Annotated[NDArray[np.int64], BufferType(types.int64, 1)]
Ints2 = Annotated[NDArray[np.int64], BufferType(types.int64, 2)]
Nodes = Annotated[NDArray[np.uint32], BufferType(types.uint32, 1)]
Words = Annotated[NDArray[np.uint64], BufferType(types.uint64, 1)]
Words2 = Annotated[NDArray[np.uint64], BufferType(types.uint64, 2)]


def aligned_memory(size: int) -> tuple[Any, int, int]:
    """Return zeroed memory, and the offset and the address of `size` bytes in it that `aligned_zeros` would have."""
    room = size + 2 * ALIGNMENT
    memory = bytearray(room) if size < _SMALL else np.zeros(room, np.uint8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory))  # type: ignore[arg-type]  # a buffer, as all arrays are
    return memory, -address % ALIGNMENT, address + -address % ALIGNMENT


def aligned_zeros(shape: int | tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Return zeros that start on a vector boundary, and share no cache line with another array."""
    size = int(math.prod(shape) if isinstance(shape, (tuple, list)) else shape) * np.dtype(dtype).itemsize
    return np.ndarray(shape, dtype, *aligned_memory(size)[:2])


def address_of(array: NDArray[Any]) -> int:
    """Return where a contiguous array starts. `array.ctypes.data` takes three times as long, and a run has hundreds."""
    if array.size and array.flags.writeable:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]  # a buffer, as all arrays are
    return array.ctypes.data


def make_buffer(context: Any, builder: Any, buffer: BufferType, data: Any, rows: Any, columns: Any) -> Any:
    """Emit a buffer value."""
    layout = context.get_value_type(buffer)
    value = builder.insert_value(ir.Constant(layout, ir.Undefined), builder.bitcast(data, layout.elements[0]), 0)
    return builder.insert_value(builder.insert_value(value, rows, 1), columns, 2)


def element_address(context: Any, builder: Any, buffer: Any, index: Any, index_type: Any) -> Any:
    """Emit the address of an element, or of a row's first element."""
    if isinstance(index_type, types.BaseTuple):
        indices = list(zip(cgutils.unpack_tuple(builder, index), index_type, strict=True))
    else:
        indices = [(index, index_type)]
    words = [context.cast(builder, value, kind, types.int64) for value, kind in indices]
    if config.BOUNDSCHECK:
        for axis, word in enumerate(words):
            with builder.if_then(builder.icmp_unsigned(">=", word, builder.extract_value(buffer, 1 + axis))):
                cgutils.printf(builder, f"index %lld is out of bounds in {builder.function.name}\n", word)
                context.call_conv.return_user_exc(builder, IndexError, ())
    offset = builder.mul(words[0], builder.extract_value(buffer, 2))
    if len(words) == 2:
        offset = builder.add(offset, words[1])
    return builder.gep(builder.extract_value(buffer, 0), [offset], inbounds=True)


def _item_type(buffer: Any, index: Any) -> Any:
    if not isinstance(buffer, BufferType):
        return None
    indices = list(index) if isinstance(index, types.BaseTuple) else [index]
    if len(indices) > buffer.ndim or not all(isinstance(each, types.Integer) for each in indices):
        return None
    return buffer.element if len(indices) == buffer.ndim else BufferType(buffer.dtype, 1)


def _get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address = element_address(context, builder, args[0], args[1], signature.args[1])
    if isinstance(signature.return_type, BufferType):
        return make_buffer(context, builder, signature.return_type, address, builder.extract_value(args[0], 2), WORD(1))
    dtype = signature.args[0].dtype
    value = context.data_model_manager[dtype].from_data(builder, builder.load(address, align=1))
    return context.cast(builder, value, dtype, signature.return_type)


def _set_type(buffer: Any, index: Any, value: Any) -> Any:
    item = _item_type(buffer, index)
    if item is None or isinstance(item, BufferType):
        return None
    return types.none if value == item or isinstance(value, types.Number | types.Boolean) else None


def _set(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address = element_address(context, builder, args[0], args[1], signature.args[1])
    dtype = signature.args[0].dtype
    value = context.cast(builder, args[2], signature.args[2], dtype)
    builder.store(context.data_model_manager[dtype].as_data(builder, value), address, align=1)
    return context.get_dummy_value()


extend(operator.getitem, _item_type, _get, (BufferType, types.Integer), (BufferType, types.BaseTuple))
extend(
    operator.setitem, _set_type, _set, (BufferType, types.Integer, types.Any), (BufferType, types.BaseTuple, types.Any)
)
extend(
    len,
    lambda buffer: types.int64 if isinstance(buffer, BufferType) else None,
    lambda context, builder, signature, args: builder.extract_value(args[0], 1),
    (BufferType,),
)


def _prefetch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    byte, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
    address = builder.bitcast(element_address(context, builder, args[0], args[1], signature.args[1]), byte)
    prototype = ir.FunctionType(ir.VoidType(), [byte, flag, flag, flag])
    function = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
    builder.call(function, [address, flag(0), flag(3), flag(1)])  # to be read, into every cache, as data
    return context.get_dummy_value()


@primitive(lambda buffer, index: types.none, _prefetch)
def prefetch(buffer: Any, index: int) -> None:
    """Tell the processor that an element, or the start of a row, will soon be read."""
