"""Gaussian log-densities as a matrix product, and the scorer of continuous models."""

from collections.abc import Sequence

import numpy as np

from vinsa_support.kernels.jit import kernel
from vinsa_support.kernels.simd import LANES, add, exp, load, log, maximum, multiply, splat, store

_TILE = 2 * LANES  # states whose densities for a block stay in the cache
NEGLIGIBLE = -1e30  # a log-density that never counts, yet stays finite under arithmetic


def density_coefficients(means: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Return `[..., 2 dimensions + 1]` such that log N(x) = coefficients . [x, x*x, 1]."""
    usable = np.isfinite(variances).all(axis=-1, keepdims=True)
    means = means.astype(np.float64)
    precision = np.where(usable, 1 / variances.astype(np.float64), 1.0)
    constant = 0.5 * (np.log(precision / (2 * np.pi)) - means**2 * precision).sum(axis=-1, keepdims=True)
    parts = [means * precision * usable, -0.5 * precision * usable, np.where(usable, constant, NEGLIGIBLE)]
    return np.concatenate(parts, axis=-1).astype(np.float32)


def stream_terms(vectors: np.ndarray, term_counts: Sequence[int]) -> list[np.ndarray]:
    """Return `[x, x*x, 1]` for each stream's part of the vectors."""
    terms = []
    start = 0
    for count in term_counts:
        part = vectors[:, start : start + count // 2]
        terms.append(np.hstack([part, part * part, np.ones((len(part), 1), np.float32)], dtype=np.float32))
        start += count // 2
    return terms


class ContinuousScorer:
    """Scores states that each have their own Gaussians, with a BLAS product for each tile of states."""

    block_frames = 128

    def __init__(self, coefficients: Sequence[np.ndarray], weights: np.ndarray) -> None:
        self.columns: int = weights.shape[1]
        self._weights = weights
        self._tiles = []  # per stream, [tile, term, Gaussian x state]
        for stream, stream_weights in zip(coefficients, weights, strict=True):
            weighted = np.pad(stream, ((0, -len(stream) % _TILE), (0, 0), (0, 0)))
            weighted[: len(stream), :, -1] += np.log(np.maximum(stream_weights, 1e-30))
            tiles = weighted.reshape(-1, _TILE, *stream.shape[1:]).transpose(0, 3, 2, 1)
            self._tiles.append(np.ascontiguousarray(tiles, np.float32).reshape(len(tiles), stream.shape[-1], -1))

    def with_gaussians(self, coefficients: Sequence[np.ndarray]) -> "ContinuousScorer":
        return ContinuousScorer(coefficients, self._weights)

    def score(self, vectors: np.ndarray, scores: np.ndarray) -> None:
        totals = np.zeros((len(vectors), len(self._tiles[0]) * _TILE), np.float32)
        for terms, tiles in zip(
            stream_terms(vectors, [stream_tiles.shape[1] for stream_tiles in self._tiles]), self._tiles, strict=True
        ):
            densities = np.empty((len(terms), tiles.shape[2]), np.float32)
            for number, tile in enumerate(tiles):
                _add_mixtures(np.matmul(terms, tile, out=densities), totals, number * _TILE)
        scores[:] = totals[:, : self.columns]


@kernel
def _add_mixtures(densities: np.ndarray, totals: np.ndarray, first_state: int) -> None:
    """Add the log of each state's summed densities, which are `[frame, Gaussian x state]`."""
    for frame in range(len(densities)):
        row = densities[frame]
        total = totals[frame]
        for lane in range(0, _TILE, LANES):
            best = load(row, lane)
            mass = splat(0.0)
            for place in range(lane, len(row), _TILE):
                best = maximum(best, load(row, place))
            shift = multiply(best, splat(-1.0))
            for place in range(lane, len(row), _TILE):
                mass = add(mass, exp(add(load(row, place), shift)))
            store(total, first_state + lane, add(load(total, first_state + lane), add(best, log(mass))))
