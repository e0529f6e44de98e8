"""Vectors of 16 float32 lanes for kernels, where numba's auto-vectoriser cannot keep sums in registers.

These are LLVM's portable vectors: one AVX-512 register, two of AVX2 or four of NEON.
Arrays must be contiguous, one-dimensional and float32.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from vinsa_support.jit import subkernel

LANES = 16
Vector = Any  # exists only inside kernels

FLOATS = ir.VectorType(ir.FloatType(), LANES)
INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_MANTISSA_BITS = 23
_ONE_BITS = 127 << _MANTISSA_BITS
_LN2 = 0.6931471805599453


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float32x{LANES}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, FLOATS)


VECTOR = _VectorType()


def aligned(shape: tuple[int, ...]) -> np.ndarray:
    """Return a float32 array of zeros that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    room = np.zeros(size + LANES, np.float32)
    start = -room.__array_interface__["data"][0] % (4 * LANES) // 4
    return room[start : start + size].reshape(shape)


def _operation(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn `emit(builder, *values)` into an intrinsic of one to three arguments."""

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, *values)

        typed = result(*parameters), generate
        typers = (lambda _, a: typed, lambda _, a, b: typed, lambda _, a, b, c: typed)
        return intrinsic(typers[len(parameters) - 1])

    return define


def call_llvm(builder: Any, name: str, result: Any, *values: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    if context.enable_boundscheck:
        for index in values[1], builder.add(values[1], values[1].type(LANES - 1)):
            cgutils.do_boundscheck(context, builder, index, builder.extract_value(array.shape, 0))
    return builder.bitcast(builder.gep(array.data, [values[1]]), FLOATS.as_pointer())


def _is_float_row(array: Any) -> bool:
    return (array.dtype, array.ndim, array.layout) == (types.float32, 1, "C")


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4, typ=FLOATS)

    return (VECTOR(array, types.intp), generate) if _is_float_row(array) else None


@intrinsic
def store(typing_context: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, VECTOR), generate) if _is_float_row(array) else None


def in_every_lane(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, LANES)(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, INTEGERS(None))


splat = _operation(VECTOR, types.float32)(in_every_lane)


@_operation(VECTOR, VECTOR, VECTOR)
def add(builder: Any, left: Any, right: Any) -> Any:
    return builder.fadd(left, right)


@_operation(VECTOR, VECTOR, VECTOR)
def subtract(builder: Any, left: Any, right: Any) -> Any:
    return builder.fsub(left, right)


@_operation(VECTOR, VECTOR, VECTOR)
def multiply(builder: Any, left: Any, right: Any) -> Any:
    return builder.fmul(left, right)


@_operation(VECTOR, VECTOR, VECTOR)
def divide(builder: Any, left: Any, right: Any) -> Any:
    return builder.fdiv(left, right)


@_operation(VECTOR, VECTOR, VECTOR, VECTOR)
def multiply_add(builder: Any, left: Any, right: Any, addend: Any) -> Any:
    return call_llvm(builder, f"llvm.fmuladd.v{LANES}f32", FLOATS, left, right, addend)


@_operation(VECTOR, VECTOR, VECTOR)
def maximum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


@_operation(types.float32, VECTOR)
def largest_lane(builder: Any, vector: Any) -> Any:
    for distance in 8, 4, 2, 1:
        swapped = builder.shuffle_vector(vector, vector, INTEGERS([i ^ distance for i in range(LANES)]))
        vector = builder.select(builder.fcmp_ordered(">", vector, swapped), vector, swapped)
    return builder.extract_element(vector, ir.IntType(32)(0))


@_operation(types.uint64, VECTOR, VECTOR)
def at_least_bits(builder: Any, left: Any, right: Any) -> Any:
    """Bit i is set where lane i of `left` is at least that of `right`."""
    bits = builder.bitcast(builder.fcmp_ordered(">=", left, right), ir.IntType(LANES))
    return builder.zext(bits, ir.IntType(64))


@_operation(types.int64, types.uint64)
def lowest_bit(builder: Any, bits: Any) -> Any:
    return builder.cttz(bits, ir.IntType(1)(0))


def pack_pairs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Fit two arrays of positive float32 into one, each value to within 0.4%.

    The result reads as `first`. Its low 16 bits are the high bits of `second`, for `second_of_pair`.
    """
    low = (second.view(np.int32) + 0x8000) >> 16
    high = np.maximum(first.view(np.int32) - low + 0x8000, 0) >> 16
    return np.asarray((high << 16) | low).view(np.float32)


@_operation(VECTOR, VECTOR)
def second_of_pair(builder: Any, pairs: Any) -> Any:
    return builder.bitcast(builder.shl(builder.bitcast(pairs, INTEGERS), INTEGERS(16)), FLOATS)


@_operation(VECTOR, VECTOR)
def _truncate(builder: Any, vector: Any) -> Any:
    return builder.sitofp(builder.fptosi(vector, INTEGERS), FLOATS)


@_operation(VECTOR, VECTOR)
def _power_of_two(builder: Any, whole: Any) -> Any:
    exponent = builder.shl(builder.fptosi(whole, INTEGERS), INTEGERS(_MANTISSA_BITS))
    return builder.bitcast(builder.add(exponent, INTEGERS(_ONE_BITS)), FLOATS)


@_operation(VECTOR, VECTOR)
def _exponent(builder: Any, vector: Any) -> Any:
    unbiased = builder.sub(builder.bitcast(vector, INTEGERS), INTEGERS(_ONE_BITS))
    return builder.sitofp(builder.ashr(unbiased, INTEGERS(_MANTISSA_BITS)), FLOATS)


@_operation(VECTOR, VECTOR)
def _mantissa(builder: Any, vector: Any) -> Any:
    fraction = builder.and_(builder.bitcast(vector, INTEGERS), INTEGERS((1 << _MANTISSA_BITS) - 1))
    return builder.bitcast(builder.or_(fraction, INTEGERS(_ONE_BITS)), FLOATS)


@subkernel
def exp(vector: Vector) -> Vector:
    """Return e^x for x <= 0, to a relative 1e-4, as 2^n e^r with r small. Below -80 it gives e^-80."""
    vector = maximum(vector, splat(-80.0))
    whole = _truncate(multiply_add(vector, splat(1 / _LN2), splat(-0.5)))
    rest = multiply_add(whole, splat(-_LN2), vector)
    series = multiply_add(rest, splat(1 / 24), splat(1 / 6))
    series = multiply_add(rest, multiply_add(rest, series, splat(0.5)), splat(1.0))
    return multiply(multiply_add(rest, series, splat(1.0)), _power_of_two(whole))


@subkernel
def log(vector: Vector) -> Vector:
    """Return ln x for normal x > 0, to 1e-5, by the series of 2 atanh((m - sqrt 2) / (m + sqrt 2))."""
    mantissa = _mantissa(vector)
    ratio = divide(add(mantissa, splat(-(2**0.5))), add(mantissa, splat(2**0.5)))
    square = multiply(ratio, ratio)
    series = multiply_add(square, multiply_add(square, splat(2 / 5), splat(2 / 3)), splat(2.0))
    return multiply_add(ratio, series, multiply_add(_exponent(vector), splat(_LN2), splat(_LN2 / 2)))
