"""Power spectra of many frames. With a frame in each lane of a vector, this is faster than numpy.

A real frame's even and odd samples are transformed as one complex frame of half the size, and then taken apart.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vinsa_support.kernels.jit import float32, kernel, subkernel, uint64
from vinsa_support.kernels.simd import LANES, add, aligned, load, multiply, multiply_add, splat, store, subtract

_PAIR = 2 * LANES  # a complex value in every lane: the real parts, then the imaginary ones


class _Plan(NamedTuple):
    window: np.ndarray  # halved, as taking the transform apart needs
    step: int
    remove_dc: bool
    places: np.ndarray  # uint64[sample]: where it goes, with the pairs in bit-reversed order
    cosines: np.ndarray  # [line]
    sines: np.ndarray
    first_term: np.ndarray  # int64[band + 1], into `lines` and `weights`
    lines: np.ndarray
    weights: np.ndarray


class Spectra:
    def __init__(
        self, window: np.ndarray, step: int, size: int, bank: np.ndarray | None = None, remove_dc: bool = False
    ) -> None:
        """Frames start `step` samples apart, and are padded to `size`. A `bank` of `[line, band]` sums the lines."""
        self._window = window
        self._size = size
        self._bank = bank
        every_line = np.arange(size // 2 + 1)
        bands, lines = (every_line, every_line) if bank is None else map(np.ascontiguousarray, np.nonzero(bank.T))
        weights = (np.ones(len(lines)) if bank is None else bank[lines, bands]).astype(np.float32)
        first_term = np.searchsorted(bands, np.arange(len(every_line if bank is None else bank.T) + 1))
        order = np.zeros(1, np.int64)
        angles = -2 * np.pi * every_line / size
        while len(order) < size // 2:
            order = np.concatenate([2 * order, 2 * order + 1])
        places = (order[:, None] * _PAIR + [0, LANES]).ravel().astype(np.uint64)
        halved, cosines, sines = (table.astype(np.float32) for table in (window / 2, np.cos(angles), np.sin(angles)))
        self._plan = _Plan(halved, step, remove_dc, places, cosines, sines, first_term, lines, weights)

    def of(self, samples: np.ndarray) -> np.ndarray:
        """Return `float32[frame, line or band]`, with a row for each whole frame."""
        plan = self._plan
        size = self._size
        samples = np.require(samples, np.float32, ["C", "A", "W"])
        count = max((len(samples) - len(self._window)) // plan.step + 1, 0)
        if count and (size & (size - 1) or size < max(len(self._window), 2)):
            frames = sliding_window_view(samples, len(self._window))[:: plan.step]
            frames = frames - plan.remove_dc * frames.mean(axis=1, keepdims=True)
            powers = np.square(np.abs(np.fft.rfft(frames * self._window, size)))
            return np.asarray(powers if self._bank is None else powers @ self._bank, np.float32)
        energies = np.empty((len(plan.first_term) - 1, -(-count // LANES) * LANES), np.float32)
        values, powers = aligned((2, (size + 1) * LANES))
        _analyse(samples, count, plan, values, powers, energies)
        return energies.T[:count]


@subkernel
def _deal_frames(samples: np.ndarray, first: int, count: int, plan: _Plan, values: np.ndarray) -> None:
    for place in range(0, len(values), LANES):
        store(values, place, splat(0.0))
    for lane in range(count):
        frame = samples[(first + lane) * plan.step :][: len(plan.window)]
        mean = 0.0
        if plan.remove_dc:
            for sample in frame:
                mean += sample / len(frame)
        for index in range(uint64(len(frame))):
            values[plan.places[index] + uint64(lane)] = (frame[index] - float32(mean)) * plan.window[index]


@subkernel
def _butterflies(plan: _Plan, values: np.ndarray) -> None:
    """Transform the values in place by a radix-2 FFT, from bit-reversed order."""
    size = len(plan.places) // 2
    half = 1
    while half < size:
        for offset in range(half):
            turn = uint64(offset * (size // half))
            cosine, sine = splat(plan.cosines[turn]), splat(plan.sines[turn])
            for low in range(offset * _PAIR, size * _PAIR, 2 * half * _PAIR):
                high = low + half * _PAIR
                x, y = load(values, high), load(values, high + LANES)
                x, y = subtract(multiply(x, cosine), multiply(y, sine)), multiply_add(x, sine, multiply(y, cosine))
                real, imaginary = load(values, low), load(values, low + LANES)
                store(values, high, subtract(real, x))
                store(values, high + LANES, subtract(imaginary, y))
                store(values, low, add(real, x))
                store(values, low + LANES, add(imaginary, y))
        half *= 2


@subkernel
def _take_apart(plan: _Plan, values: np.ndarray, powers: np.ndarray) -> None:
    """A line is the even samples' transform plus the odd samples', turned. Both come from it and its mirror."""
    last = len(plan.places) // 2 - 1
    for line in range(len(plan.cosines)):
        place = (line & last) * _PAIR
        mirror = (-line & last) * _PAIR
        x, y = load(values, place), load(values, place + LANES)
        mirror_x, mirror_y = load(values, mirror), load(values, mirror + LANES)
        odd_x, odd_y = add(y, mirror_y), subtract(mirror_x, x)
        cosine, sine = splat(plan.cosines[line]), splat(plan.sines[line])
        real = subtract(multiply_add(odd_x, cosine, add(x, mirror_x)), multiply(odd_y, sine))
        imaginary = multiply_add(odd_x, sine, multiply_add(odd_y, cosine, subtract(y, mirror_y)))
        store(powers, line * LANES, multiply_add(real, real, multiply(imaginary, imaginary)))


@kernel
def _analyse(
    samples: np.ndarray, frames: int, plan: _Plan, values: np.ndarray, powers: np.ndarray, energies: np.ndarray
) -> None:
    for first in range(0, frames, LANES):
        _deal_frames(samples, first, min(LANES, frames - first), plan, values)
        _butterflies(plan, values)
        _take_apart(plan, values, powers)
        for band in range(len(energies)):
            energy = splat(0.0)
            for term in range(plan.first_term[band], plan.first_term[band + 1]):
                energy = multiply_add(splat(plan.weights[term]), load(powers, plan.lines[term] * LANES), energy)
            store(energies[band], first, energy)
