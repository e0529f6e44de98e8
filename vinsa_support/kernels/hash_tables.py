"""What the kernels' open-addressed hash tables share. A table's length is a power of two."""

import numpy as np

from vinsa_support.kernels.jit import int64, subkernel


@subkernel
def first_slot(slots: np.ndarray, major: int, minor: int) -> int:
    """Return where probing for a pair of numbers starts, by multiplicative hashing."""
    key = (np.uint64(major) << np.uint64(20)) + np.uint64(minor)
    return int64((key * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(33)) & (len(slots) - 1)
