"""The scorer of tied-mixture models, where many states weight the same codebook of Gaussians.

Per frame it costs one product with every Gaussian, then a weighted sum for every state over just the
Gaussians near the codebook's best. It works a codebook at a time, so the weights stay in cache for a block.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from acoustic.scoring import NEGLIGIBLE, stream_terms
from vinsa_support.jit import float32, kernel, subkernel
from vinsa_support.simd import (
    LANES,
    Vector,
    add,
    at_least_bits,
    exp,
    largest_lane,
    load,
    log,
    lowest_bit,
    maximum,
    multiply,
    multiply_add,
    splat,
    store,
)

SELECTION_NATS = 5.0  # Gaussians further than this below their codebook's best are left out
TILE = 4 * LANES  # outputs summed at once: enough independent sums to keep the multipliers busy


class Codebooks(NamedTuple):
    coefficients: np.ndarray  # float32[codebook, stream, tile of Gaussians, term x TILE]
    weights: np.ndarray  # float32[stream, tile of states, Gaussian x TILE]
    first_tile: np.ndarray  # int64[codebook + 1]
    first_state: np.ndarray  # int64[codebook + 1]


class Scratch(NamedTuple):
    densities: np.ndarray  # float32[Gaussian]
    selected: np.ndarray  # uint32[Gaussian]
    products: np.ndarray  # float32[frame, state of a codebook]: mixtures over their streams' best densities
    peaks: np.ndarray  # float32[frame]: the sum of those best log-densities


class TiedScorer:
    def __init__(self, coefficients: Sequence[np.ndarray], weights: np.ndarray, codebook: np.ndarray) -> None:
        self._term_counts = [stream.shape[-1] for stream in coefficients]
        first_state = np.searchsorted(codebook, np.arange(len(coefficients[0]) + 1))
        tiles = -(-np.diff(first_state) // TILE)
        first_tile = np.concatenate([[0], np.cumsum(tiles)])
        tiled_coefficients = _tile_coefficients(coefficients)
        self._gaussians = tiled_coefficients.shape[2] * TILE
        self._widest = int(tiles.max()) * TILE
        slot = np.arange(len(codebook)) - first_state[codebook] + first_tile[codebook] * TILE
        tiled_weights = _aligned((len(weights), int(first_tile[-1]), self._gaussians, TILE), 1.0)
        tiled_weights[:, slot // TILE, : weights.shape[2], slot % TILE] = weights.transpose(1, 0, 2)
        flat_weights = tiled_weights.reshape(len(weights), int(first_tile[-1]), -1)
        self._codebooks = Codebooks(tiled_coefficients, flat_weights, first_tile, first_state)
        self.columns = len(codebook) + LANES

    def score(self, vectors: np.ndarray, scores: np.ndarray, selection: float = SELECTION_NATS) -> None:
        terms = np.zeros((len(self._term_counts), len(vectors), max(self._term_counts)), np.float32)
        for stream, part in enumerate(stream_terms(vectors, self._term_counts)):
            terms[stream, :, : part.shape[1]] = part
        scratch = Scratch(
            np.empty(self._gaussians, np.float32),
            np.empty(self._gaussians, np.uint32),
            np.empty((len(vectors), self._widest), np.float32),
            np.empty(len(vectors), np.float32),
        )
        _score_block(self._codebooks, terms, float32(selection), scratch, scores)


def _aligned(shape: tuple[int, ...], value: float) -> np.ndarray:
    """A float32 array that starts on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape))
    room = np.full(size + LANES, value, np.float32)
    start = -room.ctypes.data % (4 * LANES) // 4
    return room[start : start + size].reshape(shape)


def _tile_coefficients(streams: Sequence[np.ndarray]) -> np.ndarray:
    codebooks, gaussians, _ = streams[0].shape
    tiles, terms = -(-gaussians // TILE), max(stream.shape[-1] for stream in streams)
    padded = np.zeros((codebooks, len(streams), tiles * TILE, terms), np.float32)
    for index, stream in enumerate(streams):
        padded[:, index, :gaussians, : stream.shape[-1]] = stream
        padded[:, index, gaussians:, stream.shape[-1] - 1] = NEGLIGIBLE
    tiled = _aligned((codebooks, len(streams), tiles, terms, TILE), 0.0)
    tiled[:] = padded.reshape(codebooks, len(streams), tiles, TILE, terms).swapaxes(3, 4)
    return tiled.reshape(codebooks, len(streams), tiles, -1)


@subkernel
def _add_scaled(sums: Vector, factor: float, row: np.ndarray, start: int) -> Vector:
    """Add `factor` times one tile of `row` to four vectors of sums."""
    scale = splat(factor)
    return (
        multiply_add(scale, load(row, start), sums[0]),
        multiply_add(scale, load(row, start + LANES), sums[1]),
        multiply_add(scale, load(row, start + 2 * LANES), sums[2]),
        multiply_add(scale, load(row, start + 3 * LANES), sums[3]),
    )


@subkernel
def _log_densities(coefficients: np.ndarray, terms: np.ndarray, densities: np.ndarray) -> float:
    """Evaluate one codebook's Gaussians and return the best."""
    zero, best = splat(0.0), splat(-np.inf)
    for tile in range(len(coefficients)):
        sums = (zero, zero, zero, zero)
        for term in range(len(terms)):
            sums = _add_scaled(sums, terms[term], coefficients[tile], term * TILE)
        for part in range(4):
            store(densities, tile * TILE + part * LANES, sums[part])
            best = maximum(best, sums[part])
    return largest_lane(best)


@subkernel
def _select(scratch: Scratch, best: float, selection: float) -> int:
    """List the Gaussians near the best, and turn log-densities into densities relative to it."""
    count = 0
    for start in range(0, len(scratch.densities), TILE):
        near = np.uint64(0)
        for offset in range(0, TILE, LANES):
            relative = add(load(scratch.densities, start + offset), splat(-best))
            near |= at_least_bits(relative, splat(-selection)) << np.uint64(offset)
            store(scratch.densities, start + offset, exp(relative))
        while near:
            scratch.selected[count] = start + lowest_bit(near)
            near &= near - np.uint64(1)
            count += 1
    return count


@subkernel
def _mix(weights: np.ndarray, scratch: Scratch, count: int, products: np.ndarray, start: int) -> None:
    """Multiply a tile of states' products by their mixtures of the selected Gaussians."""
    zero = splat(0.0)
    sums = (zero, zero, zero, zero)
    for index in range(count):
        gaussian = scratch.selected[index]
        sums = _add_scaled(sums, scratch.densities[gaussian], weights, gaussian * TILE)
    for part in range(4):
        place = start + part * LANES
        store(products, place, multiply(load(products, place), sums[part]))


@kernel
def _score_block(
    codebooks: Codebooks, terms: np.ndarray, selection: float, scratch: Scratch, scores: np.ndarray
) -> None:
    streams, frames, _ = terms.shape
    for codebook in range(len(codebooks.coefficients)):
        first_tile, first_state = codebooks.first_tile[codebook], codebooks.first_state[codebook]
        tiles = codebooks.first_tile[codebook + 1] - first_tile
        for frame in range(frames):
            scratch.peaks[frame] = 0
            for start in range(0, tiles * TILE, LANES):
                store(scratch.products[frame], start, splat(1.0))
        for stream in range(streams):
            for frame in range(frames):
                best = _log_densities(codebooks.coefficients[codebook, stream], terms[stream, frame], scratch.densities)
                scratch.peaks[frame] += best
                count = _select(scratch, best, selection)
                for tile in range(tiles):
                    weights = codebooks.weights[stream, first_tile + tile]
                    _mix(weights, scratch, count, scratch.products[frame], tile * TILE)
        # The last vector spills into the next codebook's states, which are written later, or the padding.
        for frame in range(frames):
            for start in range(0, codebooks.first_state[codebook + 1] - first_state, LANES):
                score = add(log(load(scratch.products[frame], start)), splat(scratch.peaks[frame]))
                store(scores[frame], first_state + start, score)
