"""Listing the values of an array that are near its best: with AVX-512's compress, or else a bit at a time."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from vinsa_support.jit import has_feature, subkernel, uint64
from vinsa_support.simd import (
    FLOATS,
    INTEGERS,
    LANES,
    VECTOR,
    add,
    at_least_bits,
    call_llvm,
    in_every_lane,
    load,
    lowest_bit,
    splat,
)


@intrinsic
def _append_lanes(_: Any, vector: Any, first: Any, bits: Any, values: Any, numbers: Any, count: Any) -> Any:
    """Append the lanes whose bits are set, numbered from `first`, and return the new count."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, first, bits, *arrays, count = arguments
        mask = builder.bitcast(builder.trunc(bits, ir.IntType(LANES)), ir.VectorType(ir.IntType(1), LANES))
        numbered = builder.add(in_every_lane(builder, first), INTEGERS(list(range(LANES))))
        for lanes, kind, array in zip((vector, numbered), signature.args[3:5], arrays, strict=True):
            lanes = builder.bitcast(lanes, FLOATS)
            packed = call_llvm(builder, "llvm.x86.avx512.mask.compress.v16f32", FLOATS, lanes, lanes, mask)
            address = builder.gep(context.make_array(kind)(context, builder, array).data, [count])
            builder.store(packed, builder.bitcast(address, FLOATS.as_pointer()), align=4)
        return builder.add(count, builder.ctpop(bits))

    return types.int64(VECTOR, types.int32, types.uint64, values, numbers, types.int64), generate


@subkernel
def _by_vectors(
    source: np.ndarray, best: float, width: float, first: int, values: np.ndarray, numbers: np.ndarray, count: int
) -> int:
    for start in range(0, len(source), LANES):
        relative = add(load(source, start), splat(-best))
        near = at_least_bits(relative, splat(-width))
        count = _append_lanes(relative, np.int32(first + start), near, values, numbers, count)
    return count


@subkernel
def by_bits(
    source: np.ndarray, best: float, width: float, first: int, values: np.ndarray, numbers: np.ndarray, count: int
) -> int:
    """Append to the `count` so far each value within `width` of the best, less the best, and `first` plus its index.

    Returns the new count. The source's length is a multiple of 64, and the lists have a vector's room to spare.
    """
    for start in range(0, len(source), 64):
        near = uint64(0)
        for offset in range(0, 64, LANES):
            near |= at_least_bits(add(load(source, start + offset), splat(-best)), splat(-width)) << uint64(offset)
        while near:
            index = start + lowest_bit(near)
            values[uint64(count)] = source[uint64(index)] - best
            numbers[uint64(count)] = first + index
            near &= near - uint64(1)
            count += 1
    return count


collect_near = _by_vectors if has_feature("avx512f") else by_bits
