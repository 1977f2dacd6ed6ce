"""Vectors of `WIDTH` numbers, one per subvolume of a block.

Arithmetic, comparisons and the functions of `arithmetic` take a float or lanes alike, so one source serves both. The
vectors are explicit in the LLVM code: no loop has to be recognised for the processor's vector instructions to be used.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_cast
from numba.core.typeconv import Conversion
from numba.extending import models, register_model

from sbml_spla.codegen.jit.buffers import WORD, BufferType, element_address, make_buffer
from sbml_spla.codegen.jit.primitive import extend, primitive

WIDTH = 16  # two AVX-512 registers, whose independent chains hide each other's latency. Results depend on it.

Real = Any  # a float, or lanes of floats
Truth = Any  # a bool, or lanes of bools


class LanesType(types.Type):
    """`WIDTH` values of one scalar type."""

    def __init__(self, scalar: Any) -> None:
        self.scalar = scalar
        super().__init__(f"Lanes({scalar})")

    def unify(self, context: Any, other: Any) -> Any:
        """Let a variable that starts as a float go on as lanes."""
        return self if types.unliteral(other) == self.scalar else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        """A scalar converts by filling every lane."""
        return Conversion.safe if types.unliteral(other) == self.scalar else None


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.scalar).get_value_type(), WIDTH))


LANES = LanesType(types.float64)
MASK = LanesType(types.boolean)
INDEX = ir.IntType(32)


def splat(builder: Any, value: Any) -> Any:
    """Emit a vector with `value` in every lane."""
    empty = ir.Constant(ir.VectorType(value.type, WIDTH), ir.Undefined)
    first = builder.insert_element(empty, value, INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(INDEX, WIDTH), None))


@lower_cast(types.Number, LanesType)
@lower_cast(types.Boolean, LanesType)
def _fill(context: Any, builder: Any, source: Any, target: LanesType, value: Any) -> Any:
    return splat(builder, context.cast(builder, value, source, target.scalar))


def widest(scalar: Any, *kinds: Any) -> Any:
    """Return `scalar`, or lanes of it if any of `kinds` is lanes."""
    return LanesType(scalar) if any(isinstance(kind, LanesType) for kind in kinds) else scalar


def _operator(functions: tuple[Any, ...], operand: LanesType, result: LanesType, emit: Callable[..., Any]) -> None:
    def typer(*kinds: Any) -> Any:
        fits = all(kind == operand or isinstance(kind, types.Number | types.Boolean) for kind in kinds)
        return result if fits and operand in kinds else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(
            builder, *(context.cast(builder, *each, operand) for each in zip(args, signature.args, strict=True))
        )

    pairs: list[tuple[Any, ...]] = [(LanesType, LanesType), (LanesType,)]
    pairs += [pair for kind in (types.Number, types.Boolean) for pair in ((LanesType, kind), (kind, LanesType))]
    for function in functions:
        extend(function, typer, lower, *pairs)


def _comparison(symbol: str) -> Callable[..., Any]:
    compare = ir.IRBuilder.fcmp_unordered if symbol == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, left, right: compare(builder, symbol, left, right)


_operator((operator.add, operator.iadd), LANES, LANES, ir.IRBuilder.fadd)
_operator((operator.sub, operator.isub), LANES, LANES, ir.IRBuilder.fsub)
_operator((operator.mul, operator.imul), LANES, LANES, ir.IRBuilder.fmul)
_operator((operator.truediv, operator.itruediv), LANES, LANES, ir.IRBuilder.fdiv)
_operator((operator.neg,), LANES, LANES, ir.IRBuilder.fneg)
_operator((operator.and_, operator.iand), MASK, MASK, ir.IRBuilder.and_)
_operator((operator.or_, operator.ior), MASK, MASK, ir.IRBuilder.or_)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _operator((getattr(operator, _name),), LANES, MASK, _comparison(_symbol))


def _as_lanes(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data, rows, columns = cgutils.unpack_tuple(builder, args[0], 3)
    if signature.return_type.ndim == 1:
        rows = builder.udiv(rows, WORD(WIDTH))
    else:
        columns = builder.udiv(columns, WORD(WIDTH))
    return make_buffer(context, builder, signature.return_type, data, rows, columns)


@primitive(lambda buffer: BufferType(LANES, buffer.ndim), _as_lanes)
def blocks(buffer: Any) -> Any:
    """View floats as lanes: element ``b`` of the last axis is elements ``WIDTH * b`` and on of the buffer's."""
    return buffer.reshape(*buffer.shape[:-1], -1, WIDTH)


def _like(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _as_lanes(context, builder, signature, args) if signature.args[1] == LANES else args[0]


@primitive(lambda buffer, sample: BufferType(LANES, buffer.ndim) if sample == LANES else buffer, _like)
def like(buffer: Any, sample: Real) -> Any:
    """View floats as `blocks` if `sample` is lanes, and leave them as they are if it is a float."""
    return buffer


def _zero(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return ir.Constant(args[0].type, None)


@primitive(lambda sample: sample, _zero)
def zero_like(sample: Real) -> Real:
    """Zero, as a float or as lanes."""
    return 0.0


def _gather(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    lanes = ir.Constant(context.get_value_type(LANES), ir.Undefined)
    first = element_address(context, builder, args[1], args[2], signature.args[2])
    for lane in range(WIDTH):
        index = builder.load(builder.gep(first, [WORD(lane)]))
        value = builder.load(element_address(context, builder, args[0], index, signature.args[1].dtype))
        lanes = builder.insert_element(lanes, value, INDEX(lane))
    return lanes


@primitive(lambda buffer, indices, start: LANES, _gather)
def gather(buffer: Any, indices: Any, start: int) -> Real:
    """Return the floats at the `WIDTH` indices that begin at ``indices[start]``."""
    return buffer[indices[start : start + WIDTH]]


def _store_whole(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    whole = builder.fptosi(args[2], ir.VectorType(INDEX, WIDTH))
    first = element_address(context, builder, args[0], args[1], signature.args[1])
    builder.store(whole, builder.bitcast(first, whole.type.as_pointer()), align=4)
    return context.get_dummy_value()


@primitive(lambda indices, start, lanes: types.none, _store_whole)
def store_whole(indices: Any, start: int, lanes: Real) -> None:
    """Write whole numbers under 2**31 to the `WIDTH` indices that begin at ``indices[start]``."""
    indices[start : start + WIDTH] = lanes


def _any(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    if signature.args[0] != MASK:
        return args[0]
    bits = builder.bitcast(args[0], ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


@primitive(lambda truth: types.boolean, _any)
def any_lane(truth: Truth) -> bool:
    """Whether something holds in at least one lane."""
    return bool(truth)


def _first(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    if signature.args[0] != MASK:
        return WORD(0)
    return builder.zext(builder.cttz(builder.bitcast(args[0], ir.IntType(WIDTH)), cgutils.false_bit), WORD)


@primitive(lambda truth: types.int64, _first)
def first_lane(truth: Truth) -> int:
    """The first of the lanes in which something holds. There must be one."""
    return 0


@primitive(lambda truth: truth, lambda context, builder, signature, args: builder.not_(args[0]))
def negate(truth: Truth) -> Truth:
    """Logical not, lane by lane."""
    return not truth


def _reduction(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if signature.args[0] != LANES:
            return args[0]
        value, half = args[0], WIDTH // 2
        while half:
            swap = ir.Constant(ir.VectorType(INDEX, WIDTH), [lane ^ half for lane in range(WIDTH)])
            value, half = combine(builder, value, builder.shuffle_vector(value, value, swap)), half // 2
        return builder.extract_element(value, INDEX(0))

    return emit


@primitive(lambda lanes: types.float64, _reduction(ir.IRBuilder.fadd))
def lane_sum(lanes: Real) -> float:
    """The sum over the lanes."""
    return float(sum(lanes))


@primitive(lambda lanes: types.float64, _reduction(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y)))
def lane_max(lanes: Real) -> float:
    """The largest lane."""
    return float(max(lanes))


def _running_sum(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value, shift = args[0], 1
    while shift < WIDTH:
        earlier = ir.Constant(
            ir.VectorType(INDEX, WIDTH), [lane - shift if lane >= shift else WIDTH for lane in range(WIDTH)]
        )
        value, shift = (
            builder.fadd(value, builder.shuffle_vector(value, ir.Constant(value.type, None), earlier)),
            2 * shift,
        )
    return value


@primitive(lambda lanes: LANES, _running_sum)
def running_sum(lanes: Real) -> Real:
    """In each lane, the sum of the lanes up to it."""
    return lanes.cumsum()
