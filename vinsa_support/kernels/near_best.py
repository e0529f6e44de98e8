"""Listing the values of an array that are near its best, without a branch for each where the processor allows."""

from typing import Any

import numpy as np

from vinsa_support.kernels.jit import intrinsic, ir, subkernel, types, uint64
from vinsa_support.kernels.simd import (
    LANES,
    at_least_bits,
    call_llvm,
    in_every_lane,
    integers,
    load,
    lowest_bit,
    subtract,
)
from vinsa_support.kernels.targets import has_feature


def _compressed(context: Any, builder: Any, vector: Any, first: Any, bits: Any) -> list[Any]:
    """Move the chosen lanes and their numbers to the front, with AVX-512's compress."""
    mask = builder.bitcast(builder.trunc(bits, ir.IntType(LANES)), ir.VectorType(ir.IntType(1), LANES))
    numbers = builder.add(in_every_lane(builder, first, LANES), integers(LANES, list(range(LANES))))
    name = "llvm.x86.avx512.mask.compress.v16f32"
    both = vector, builder.bitcast(numbers, vector.type)
    return [call_llvm(builder, name, vector.type, lanes, lanes, mask) for lanes in both]


def _permuted(context: Any, builder: Any, vector: Any, first: Any, bits: Any) -> list[Any]:
    """Move the chosen lanes and their numbers to the front, with AVX2's permute and a table of its 256 orders."""
    orders = [sorted(range(LANES), key=lambda lane: not chosen >> lane & 1) for chosen in range(1 << LANES)]
    content = bytearray(lane for order in orders for lane in order)
    table = context.insert_unique_const(
        builder.module, "lane_orders", ir.ArrayType(ir.IntType(8), len(content))(content)
    )
    row_type = ir.VectorType(ir.IntType(8), LANES)
    row = builder.gep(builder.bitcast(table, row_type.as_pointer()), [bits])
    order = builder.zext(builder.load(row, align=1, typ=row_type), integers(LANES).type)
    values = call_llvm(builder, "llvm.x86.avx2.permps", vector.type, vector, order)
    return [values, builder.add(in_every_lane(builder, first, LANES), order)]


@intrinsic(None)
def _append_lanes(_: Any, vector: Any, first: Any, bits: Any, values: Any, numbers: Any, count: Any) -> Any:
    """Append the lanes whose bits are set, numbered from `first`, and return the new count."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, first, bits, *arrays, count = arguments
        to_front = _compressed if has_feature("avx512f") else _permuted
        packed = to_front(context, builder, vector, first, bits)
        for lanes, kind, array in zip(packed, signature.args[3:5], arrays, strict=True):
            address = builder.gep(context.make_array(kind)(context, builder, array).data, [count])
            builder.store(lanes, builder.bitcast(address, lanes.type.as_pointer()), align=4)
        return builder.add(count, builder.ctpop(bits))

    return types.int64(vector, types.int32, types.uint64, values, numbers, types.int64), generate


@subkernel
def _near_bits(source: np.ndarray, start: int, best: float, width: float) -> int:
    near = uint64(0)
    for offset in range(0, 64, LANES):
        near |= at_least_bits(subtract(load(source, start + offset), best), -width) << uint64(offset)
    return near


@subkernel
def _by_vectors(
    source: np.ndarray, best: float, width: float, first: int, values: np.ndarray, numbers: np.ndarray, count: int
) -> int:
    for start in range(0, len(source), 64):
        near = _near_bits(source, start, best, width)
        for offset in range(0, 64, LANES):
            relative = subtract(load(source, start + offset), best)
            chosen = near >> uint64(offset) & uint64((1 << LANES) - 1)
            count = _append_lanes(relative, np.int32(first + start + offset), chosen, values, numbers, count)
    return count


@subkernel
def by_bits(
    source: np.ndarray, best: float, width: float, first: int, values: np.ndarray, numbers: np.ndarray, count: int
) -> int:
    """Append to the `count` so far each value within `width` of the best, less the best, and `first` plus its index.

    Returns the new count. The source's length is a multiple of 64, and the lists have a vector's room to spare.
    """
    for start in range(0, len(source), 64):
        near = _near_bits(source, start, best, width)
        while near:
            index = start + lowest_bit(near)
            values[uint64(count)] = source[uint64(index)] - best
            numbers[uint64(count)] = first + index
            near &= near - uint64(1)
            count += 1
    return count


collect_near = _by_vectors if has_feature("avx2") else by_bits
