"""Power spectra of many frames. With a frame in each lane of a vector, this is faster than numpy."""

from functools import cache
from typing import NamedTuple

import numpy as np

from vinsa_support.jit import kernel, subkernel, uint64
from vinsa_support.simd import LANES, add, load, multiply, multiply_add, splat, store


class _Plan(NamedTuple):
    reversed: np.ndarray  # each index with its bits reversed
    cosines: np.ndarray
    sines: np.ndarray


def power_spectra(frames: np.ndarray, window: np.ndarray, size: int) -> np.ndarray:
    """`float32[frame, size // 2 + 1]`, of `[frame, sample]` times the window and padded to `size`."""
    if size & (size - 1):
        return np.square(np.abs(np.fft.rfft(frames * window, size))).astype(np.float32)
    powers = np.empty((size // 2 + 1, -(-len(frames) // LANES) * LANES), np.float32)
    windowed = np.multiply(frames, window, dtype=np.float32)
    real, imaginary = np.empty((2, size * LANES), np.float32)
    _transform(windowed, _plan(size), real, imaginary, powers)
    return powers.T[: len(frames)]


@cache
def _plan(size: int) -> _Plan:
    order, angles = np.zeros(1, np.int64), -2 * np.pi * np.arange(size // 2) / size
    while len(order) < size:
        order = np.concatenate([2 * order, 2 * order + 1])
    return _Plan(order, np.cos(angles).astype(np.float32), np.sin(angles).astype(np.float32))


@subkernel
def _butterflies(plan: _Plan, real: np.ndarray, imaginary: np.ndarray) -> None:
    """Radix 2, in place, from bit-reversed order."""
    size, half, minus = len(plan.reversed), 1, splat(-1.0)
    while half < size:
        for start in range(0, size, 2 * half):
            for offset in range(half):
                turn = uint64(offset * (size // (2 * half)))
                cosine, sine = splat(plan.cosines[turn]), splat(plan.sines[turn])
                low, high = (start + offset) * LANES, (start + offset + half) * LANES
                x, y = load(real, high), load(imaginary, high)
                x, y = (
                    multiply_add(x, cosine, multiply(minus, multiply(y, sine))),
                    multiply_add(x, sine, multiply(y, cosine)),
                )
                store(real, high, multiply_add(minus, x, load(real, low)))
                store(imaginary, high, multiply_add(minus, y, load(imaginary, low)))
                store(real, low, add(x, load(real, low)))
                store(imaginary, low, add(y, load(imaginary, low)))
        half *= 2


@kernel
def _transform(frames: np.ndarray, plan: _Plan, real: np.ndarray, imaginary: np.ndarray, powers: np.ndarray) -> None:
    for first in range(0, len(frames), LANES):
        for place in range(0, len(real), LANES):
            store(real, place, splat(0.0))
            store(imaginary, place, splat(0.0))
        for sample in range(frames.shape[1]):
            for lane in range(min(LANES, len(frames) - first)):
                real[uint64(plan.reversed[sample] * LANES + lane)] = frames[uint64(first + lane), sample]
        _butterflies(plan, real, imaginary)
        for line in range(len(powers)):
            x, y = load(real, line * LANES), load(imaginary, line * LANES)
            store(powers[line], first, multiply_add(x, x, multiply(y, y)))
