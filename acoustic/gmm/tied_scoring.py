"""The scorer of tied-mixture models, where many states weight the same codebook of Gaussians.

Per frame it costs one product with every Gaussian, then a weighted sum for every state over just the
Gaussians near the codebook's best. It works a tile of states at a time, so their weights stay in cache for a block.
"""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from acoustic.gmm.tied_layout import GAUSSIAN_TILE, ROW, TILE, Codebooks, tile_codebooks, tile_coefficients
from vinsa_support.files.store import read_only
from vinsa_support.kernels.jit import float32, int64, kernel, subkernel, uint64
from vinsa_support.kernels.near_best import collect_near
from vinsa_support.kernels.prefetch import prefetch_share
from vinsa_support.kernels.simd import (
    LANES,
    Vector,
    add,
    aligned,
    exp,
    largest_lane,
    load,
    loader,
    log,
    maximum,
    multiply,
    multiply_add,
    second_of_pair,
    splat,
    splatter,
    store,
)

SELECTION_NATS = 3.5  # Gaussians further than this below their codebook's best are left out

_load_gaussians = loader(GAUSSIAN_TILE)
_load_row = loader(ROW)
_splat_row = splatter(ROW)


class Selection(NamedTuple):
    """One codebook's best Gaussians in each stream and frame of a block."""

    first: np.ndarray  # uint32[stream x frame + 1], into `rows` and `densities`
    rows: np.ndarray  # uint32: each Gaussian's row in any tile of weights
    densities: np.ndarray  # float32, relative to the best of the same stream and frame
    peaks: np.ndarray  # float32[frame]: those best log-densities, summed over streams
    log_densities: np.ndarray  # float32[2, Gaussian], of the stream and the two frames in hand


class TiedScorer:
    block_frames = 96  # the whole model is read once for each block, while the block's scores stay in the cache

    def __init__(self, coefficients: Sequence[np.ndarray], weights: np.ndarray, codebook: np.ndarray) -> None:
        self._widths = np.array([stream.shape[-1] // 2 for stream in coefficients])
        self._codebooks = tile_codebooks(coefficients, weights, codebook)
        self._gaussians = self._codebooks.coefficients.shape[2] * GAUSSIAN_TILE
        self.columns = len(codebook) + TILE

    def with_gaussians(self, coefficients: Sequence[np.ndarray]) -> "TiedScorer":
        other = copy(self)
        other._codebooks = self._codebooks._replace(coefficients=tile_coefficients(coefficients))
        return other

    def score(self, vectors: np.ndarray, scores: np.ndarray, selection: float = SELECTION_NATS) -> None:
        term_count = self._codebooks.coefficients.shape[3] // GAUSSIAN_TILE - 1
        terms = np.zeros((len(self._widths), len(vectors), term_count), np.float32)
        lists = len(terms) * len(vectors)
        selected = Selection(
            np.zeros(lists + 1, np.uint32),
            np.empty(lists * self._gaussians + LANES, np.uint32),
            np.empty(lists * self._gaussians + LANES, np.float32),
            np.empty(len(vectors), np.float32),
            aligned((2, self._gaussians)),
        )
        _score_block(
            self._codebooks, read_only(vectors, np.float32), self._widths, terms, float32(selection), selected, scores
        )


@subkernel
def _fill_terms(vectors: np.ndarray, widths: np.ndarray, terms: np.ndarray) -> None:
    """Write `[x, x*x]` for each stream and frame."""
    start = 0
    for stream in range(len(widths)):
        for frame in range(len(vectors)):
            row = terms[stream, frame]
            width = widths[stream]
            for place in range(width):
                row[place] = vectors[frame, start + place]
                row[width + place] = row[place] * row[place]
        start += widths[stream]


@subkernel
def _evaluate(coefficients: np.ndarray, one: np.ndarray, other: np.ndarray, log_densities: np.ndarray) -> Vector:
    """Evaluate a codebook's Gaussians on the terms of two frames, and return the best of each.

    One frame alone has too few independent sums to keep the multipliers busy.
    """
    best = other_best = splat(-np.inf)
    for tile in range(len(coefficients)):
        sums = other_sums = _load_gaussians(coefficients[tile], 0)
        for term in range(uint64(len(one))):
            values = _load_gaussians(coefficients[tile], (term + uint64(1)) * uint64(GAUSSIAN_TILE))
            sums = multiply_add(one[term], values, sums)
            other_sums = multiply_add(other[term], values, other_sums)
        store(log_densities[0], tile * GAUSSIAN_TILE, sums)
        store(log_densities[1], tile * GAUSSIAN_TILE, other_sums)
        for start in range(tile * GAUSSIAN_TILE, (tile + 1) * GAUSSIAN_TILE, LANES):
            best = maximum(best, load(log_densities[0], start))
            other_best = maximum(other_best, load(log_densities[1], start))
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
def _mix(weights: np.ndarray, selected: Selection, streams: int, frame: int) -> Vector:
    """Return, for each half of a tile of states, the product over streams of their mixtures."""
    first_product = second_product = _splat_row(1.0)
    for stream in range(streams):
        selection = uint64(stream * len(selected.peaks) + frame)
        first_sums = second_sums = _splat_row(0.0)
        for index in range(selected.first[selection], selected.first[selection + uint64(1)]):
            pairs = _load_row(weights, int64(selected.rows[index]) * ROW)
            first_sums = multiply_add(selected.densities[index], pairs, first_sums)
            second_sums = multiply_add(selected.densities[index], second_of_pair(pairs), second_sums)
        first_product = multiply(first_product, first_sums)
        second_product = multiply(second_product, second_sums)
    return first_product, second_product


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
                first_half, second_half = _mix(codebooks.weights[tile], selected, len(widths), frame)
                # The last half spills into the next codebook's states, which are written later, or the padding.
                store(scores[frame], start, add(log(first_half), selected.peaks[frame]))
                if start + ROW < stop:
                    store(scores[frame], start + ROW, add(log(second_half), selected.peaks[frame]))
