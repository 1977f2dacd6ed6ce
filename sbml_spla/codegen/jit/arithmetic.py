"""Elementary functions of a float or of lanes. The Python bodies say what each means for one float."""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from sbml_spla.codegen.jit.buffers import WORD
from sbml_spla.codegen.jit.lanes import INDEX, WIDTH, Real, Truth, splat, widest
from sbml_spla.codegen.jit.primitive import F, primitive

DOUBLE = ir.DoubleType()


def _is_vector(value: Any) -> bool:
    return isinstance(value.type, ir.VectorType)


def constant_like(builder: Any, like: Any, value: Any) -> Any:
    """Emit the scalar `value`, in every lane if `like` is a vector."""
    return splat(builder, value) if _is_vector(like) else value


def reinterpret(builder: Any, value: Any, scalar: Any) -> Any:
    """Emit the same bits as another scalar type."""
    return builder.bitcast(value, ir.VectorType(scalar, WIDTH) if _is_vector(value) else scalar)


def elementwise(emit: Callable[..., Any]) -> Callable[[F], F]:
    """Compile the decorated function as ``emit(builder, *arguments)``, on lanes if any argument is lanes."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        return emit(builder, *(context.cast(builder, *pair, signature.return_type) for pair in pairs))

    return primitive(lambda *kinds: widest(types.float64, *kinds), lower)


def instruction(name: str) -> Callable[..., Any]:
    """Return an emitter of one of LLVM's intrinsic functions."""

    def emit(builder: Any, *args: Any) -> Any:
        kind, suffix = args[0].type, f"v{WIDTH}f64" if _is_vector(args[0]) else "f64"
        prototype = ir.FunctionType(kind, [kind] * len(args))
        return builder.call(cgutils.get_or_insert_function(builder.module, prototype, f"llvm.{name}.{suffix}"), args)

    return emit


def library_call(name: str) -> Callable[..., Any]:
    """Return an emitter of a function of the C library, called once per lane."""

    def emit(builder: Any, *args: Any) -> Any:
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(DOUBLE, [DOUBLE] * len(args)), name)
        if not _is_vector(args[0]):
            return builder.call(function, args)
        result = args[0]
        for lane in map(INDEX, range(WIDTH)):
            value = builder.call(function, [builder.extract_element(arg, lane) for arg in args])
            result = builder.insert_element(result, value, lane)
        return result

    return emit


@elementwise(instruction("sqrt"))
def sqrt(x: Real) -> Real:
    """The square root."""
    return math.sqrt(x)


@elementwise(instruction("floor"))
def floor(x: Real) -> Real:
    """Round down, to a float."""
    return float(math.floor(x))


@elementwise(instruction("ceil"))
def ceil(x: Real) -> Real:
    """Round up, to a float."""
    return float(math.ceil(x))


@elementwise(instruction("fabs"))
def magnitude(x: Real) -> Real:
    """The absolute value."""
    return abs(x)


@elementwise(instruction("fma"))
def fma(x: Real, y: Real, z: Real) -> Real:
    """``x * y + z`` with one rounding. It is spelled out so that results do not depend on what a compiler fuses."""
    return x * y + z


@elementwise(lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y))
def larger(x: Real, y: Real) -> Real:
    """The larger value, or `y` if either is NaN."""
    return x if x > y else y


@elementwise(lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y))
def smaller(x: Real, y: Real) -> Real:
    """The smaller value, or `y` if either is NaN."""
    return x if x < y else y


def _select(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    yes, no = (context.cast(builder, args[k], signature.args[k], signature.return_type) for k in (1, 2))
    return builder.select(args[0], yes, no)


@primitive(lambda *kinds: widest(types.float64, *kinds), _select)
def select(truth: Truth, yes: Real, no: Real) -> Real:
    """`yes` where something holds and `no` elsewhere, without a branch."""
    return yes if truth else no


def _pick(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    chosen = builder.select(args[0], *(context.cast(builder, args[k], signature.args[k], types.int64) for k in (1, 2)))
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


@primitive(lambda truth, yes, no: types.int64, _pick)
def pick(truth: bool, yes: int, no: int) -> int:
    """One of two integers, by a condition that is as good as random. LLVM is told not to make a branch of it."""
    return yes if truth else no


def _exponent(builder: Any, x: Any) -> Any:
    # The exponent bits, placed in the mantissa of 2**52, are read without an integer conversion, which AVX2 lacks.
    bits = builder.lshr(reinterpret(builder, x, WORD), constant_like(builder, x, WORD(52)))
    shifted = reinterpret(builder, builder.or_(bits, constant_like(builder, x, WORD(0x433 << 52))), DOUBLE)
    return builder.fsub(shifted, constant_like(builder, x, DOUBLE(2.0**52 + 1023)))


@elementwise(_exponent)
def binary_exponent(x: Real) -> Real:
    """``floor(log2(x))`` of a positive, normal number."""
    return float(math.frexp(x)[1] - 1)


def _power_of_two(builder: Any, n: Any) -> Any:
    shifted = reinterpret(builder, builder.fadd(n, constant_like(builder, n, DOUBLE(2.0**52 + 1023))), WORD)
    return reinterpret(builder, builder.shl(shifted, constant_like(builder, n, WORD(52))), DOUBLE)


@elementwise(_power_of_two)
def power_of_two(n: Real) -> Real:
    """``2 ** n`` for a whole number from -1022 to 1023."""
    return 2.0**n


def _horner(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    total, *rest = (constant_like(builder, args[0], each) for each in reversed(cgutils.unpack_tuple(builder, args[1])))
    for coefficient in rest:
        total = instruction("fma")(builder, total, args[0], coefficient)
    return total


@primitive(lambda x, coefficients: x, _horner)
def polynomial(x: Real, coefficients: tuple[float, ...]) -> Real:
    """``c[0] + c[1] x + c[2] x**2 + ...``"""
    return sum(coefficient * x**power for power, coefficient in enumerate(coefficients))
