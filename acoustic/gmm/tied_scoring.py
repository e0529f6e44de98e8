"""The scorer of tied-mixture models, where many states weight the same codebook of Gaussians.

Per frame it costs one product with every Gaussian, then a weighted sum for every state over just the
Gaussians near the codebook's best. It works a tile of states at a time, so their weights stay in cache for a block.
"""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from acoustic.gmm.tied_layout import ROW, TILE, Codebooks, tile_codebooks, tile_coefficients
from vinsa_support.collecting import collect_near
from vinsa_support.jit import float32, int64, kernel, subkernel
from vinsa_support.prefetch import prefetch_share
from vinsa_support.simd import (
    LANES,
    Vector,
    add,
    exp,
    largest_lane,
    load,
    log,
    maximum,
    multiply,
    multiply_add,
    second_of_pair,
    splat,
    store,
)
from vinsa_support.store import read_only

SELECTION_NATS = 5.0  # Gaussians further than this below their codebook's best are left out


class Selection(NamedTuple):
    """One codebook's best Gaussians in each stream and frame of a block."""

    first: np.ndarray  # uint32[stream x frame + 1], into `rows` and `densities`
    rows: np.ndarray  # uint32: each Gaussian's row in any tile of weights
    densities: np.ndarray  # float32, relative to the best of the same stream and frame
    peaks: np.ndarray  # float32[frame]: those best log-densities, summed over streams
    log_densities: np.ndarray  # float32[2, Gaussian], of the stream and the two frames in hand


class TiedScorer:
    block_frames = 256  # the whole model comes from memory once for each block

    def __init__(self, coefficients: Sequence[np.ndarray], weights: np.ndarray, codebook: np.ndarray) -> None:
        self._widths = np.array([stream.shape[-1] // 2 for stream in coefficients])
        self._codebooks = tile_codebooks(coefficients, weights, codebook)
        self._gaussians = self._codebooks.coefficients.shape[2] * TILE
        self.columns = len(codebook) + LANES

    def with_gaussians(self, coefficients: Sequence[np.ndarray]) -> "TiedScorer":
        other = copy(self)
        other._codebooks = self._codebooks._replace(coefficients=tile_coefficients(coefficients))
        return other

    def score(self, vectors: np.ndarray, scores: np.ndarray, selection: float = SELECTION_NATS) -> None:
        terms = np.zeros((len(self._widths), len(vectors), self._codebooks.coefficients.shape[3] // TILE), np.float32)
        lists = len(terms) * len(vectors)
        selected = Selection(
            np.zeros(lists + 1, np.uint32),
            np.empty(lists * self._gaussians + LANES, np.uint32),
            np.empty(lists * self._gaussians + LANES, np.float32),
            np.empty(len(vectors), np.float32),
            np.empty((2, self._gaussians), np.float32),
        )
        _score_block(
            self._codebooks, read_only(vectors, np.float32), self._widths, terms, float32(selection), selected, scores
        )


@subkernel
def _fill_terms(vectors: np.ndarray, widths: np.ndarray, terms: np.ndarray) -> None:
    """`[x, x*x, 1]` for each stream and frame."""
    start = 0
    for stream in range(len(widths)):
        for frame in range(len(vectors)):
            row = terms[stream, frame]
            width = widths[stream]
            for place in range(width):
                row[place] = vectors[frame, start + place]
                row[width + place] = row[place] * row[place]
            row[2 * width] = 1
        start += widths[stream]


@subkernel
def _add_scaled(sums: Vector, factor: float, values: Vector) -> Vector:
    """Both `sums` and `values` are tiles: four vectors."""
    scale = splat(factor)
    return (
        multiply_add(scale, values[0], sums[0]),
        multiply_add(scale, values[1], sums[1]),
        multiply_add(scale, values[2], sums[2]),
        multiply_add(scale, values[3], sums[3]),
    )


@subkernel
def _load_tile(row: np.ndarray, start: int) -> Vector:
    return load(row, start), load(row, start + LANES), load(row, start + 2 * LANES), load(row, start + 3 * LANES)


@subkernel
def _store_tile(row: np.ndarray, start: int, tile: Vector) -> Vector:
    """Returns the largest in each lane."""
    for part in range(4):
        store(row, start + part * LANES, tile[part])
    return maximum(maximum(tile[0], tile[1]), maximum(tile[2], tile[3]))


@subkernel
def _evaluate(coefficients: np.ndarray, one: np.ndarray, other: np.ndarray, log_densities: np.ndarray) -> Vector:
    """Evaluate a codebook's Gaussians on the terms of two frames, and return the best of each.

    One frame alone has too few independent sums to keep the multipliers busy.
    """
    zero = splat(0.0)
    best = splat(-np.inf)
    other_best = splat(-np.inf)
    for tile in range(len(coefficients)):
        sums = other_sums = (zero, zero, zero, zero)
        for term in range(len(one)):
            values = _load_tile(coefficients[tile], term * TILE)
            sums = _add_scaled(sums, one[term], values)
            other_sums = _add_scaled(other_sums, other[term], values)
        best = maximum(best, _store_tile(log_densities[0], tile * TILE, sums))
        other_best = maximum(other_best, _store_tile(log_densities[1], tile * TILE, other_sums))
    return largest_lane(best), largest_lane(other_best)


@subkernel
def _select(coefficients: np.ndarray, codebook: int, terms: np.ndarray, selection: float, selected: Selection) -> None:
    streams, frames, _ = terms.shape
    count = 0
    log_densities = selected.log_densities
    for stream in range(streams):
        first_row = stream * log_densities.shape[1]
        for pair in range(0, frames, 2):
            prefetch_share(coefficients[(codebook + 1) % len(coefficients), stream], pair // 2, (frames + 1) // 2)
            last = min(pair + 1, frames - 1)
            bests = _evaluate(coefficients[codebook, stream], terms[stream, pair], terms[stream, last], log_densities)
            for frame in range(pair, last + 1):
                best = bests[frame - pair]
                selected.peaks[frame] = selected.peaks[frame] + best if stream else best
                count = collect_near(
                    log_densities[frame - pair], best, selection, first_row, selected.densities, selected.rows, count
                )
                selected.first[stream * frames + frame + 1] = count
    store(selected.densities, count, splat(0.0))  # in place of whatever follows them, which might be slow to work on
    for start in range(0, count, LANES):
        store(selected.densities, start, exp(load(selected.densities, start)))


@subkernel
def _mix(weights: np.ndarray, selected: Selection, frame: int) -> Vector:
    """For a tile of states, the product over streams of their mixtures of the selected Gaussians."""
    zero = splat(0.0)
    one = splat(1.0)
    product = (one, one, one, one)
    for selection in range(frame, len(selected.first) - 1, len(selected.peaks)):
        sums = (zero, zero, zero, zero)
        for index in range(selected.first[selection], selected.first[selection + 1]):
            row = int64(selected.rows[index]) * ROW
            left, right = load(weights, row), load(weights, row + LANES)
            sums = _add_scaled(
                sums, selected.densities[index], (left, right, second_of_pair(left), second_of_pair(right))
            )
        product = (
            multiply(product[0], sums[0]),
            multiply(product[1], sums[1]),
            multiply(product[2], sums[2]),
            multiply(product[3], sums[3]),
        )
    return product


@kernel
def _score_block(
    codebooks: Codebooks,
    vectors: np.ndarray,
    widths: np.ndarray,
    terms: np.ndarray,
    selection: float,
    selected: Selection,
    scores: np.ndarray,
) -> None:
    _fill_terms(vectors, widths, terms)
    for codebook in range(len(codebooks.coefficients)):
        _select(codebooks.coefficients, codebook, terms, selection, selected)
        first_tile = codebooks.first_tile[codebook]
        stop = codebooks.first_state[codebook + 1]
        for tile in range(first_tile, codebooks.first_tile[codebook + 1]):
            start = codebooks.first_state[codebook] + (tile - first_tile) * TILE
            for frame in range(len(scores)):
                prefetch_share(codebooks.weights[(tile + 1) % len(codebooks.weights)], frame, len(scores))
                product = _mix(codebooks.weights[tile], selected, frame)
                # The last vector spills into the next codebook's states, which are written later, or the padding.
                for part in range(4):
                    if start + part * LANES < stop:
                        score = add(log(product[part]), splat(selected.peaks[frame]))
                        store(scores[frame], start + part * LANES, score)
