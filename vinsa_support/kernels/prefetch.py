"""Asking the processor for memory before a kernel needs it."""

from typing import Any

import numpy as np

from vinsa_support.kernels.jit import cgutils, intrinsic, ir, subkernel, types

_READ = 0
_DATA = 1
_FIRST_LEVEL, _SECOND_LEVEL = 3, 2  # LLVM's degrees of locality
_LINE_BYTES = 64


def _prefetcher(locality: int) -> Any:
    def declare(_: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            data = context.make_array(signature.args[0])(context, builder, values[0]).data
            address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
            arguments = [address, *map(cgutils.int32_t, (_READ, locality, _DATA))]
            kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
            builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), arguments)
            return context.get_dummy_value()

        return types.void(array, types.int64), generate

    return intrinsic(lambda array, index: None)(declare)


# prefetch(array, index) starts loading `array.flat[index]`. An index out of bounds does no harm.
prefetch = _prefetcher(_FIRST_LEVEL)
_prefetch_for_later = _prefetcher(_SECOND_LEVEL)


@subkernel
def prefetch_share(array: np.ndarray, turn: int, turns: int) -> None:
    """Load one share of a contiguous array. Spread over a loop, this overlaps with the loop's own work."""
    step = _LINE_BYTES // array.itemsize
    lines = np.uint32(array.size) // np.uint32(step * turns) + 1
    for line in range(turn * lines, (turn + 1) * lines):
        _prefetch_for_later(array, line * step)
