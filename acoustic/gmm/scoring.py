"""Gaussian log-densities as a matrix product, and the scorer of continuous models."""

from collections.abc import Sequence

import numpy as np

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
    terms, start = [], 0
    for count in term_counts:
        part = vectors[:, start : start + count // 2]
        terms.append(np.hstack([part, part * part, np.ones((len(part), 1), np.float32)], dtype=np.float32))
        start += count // 2
    return terms


class ContinuousScorer:
    """Scores states that each have their own Gaussians, exactly, with one BLAS product per stream."""

    block_frames = 32  # every density of a block is held at once

    def __init__(self, coefficients: Sequence[np.ndarray], weights: np.ndarray) -> None:
        self.columns: int = weights.shape[1]
        self._weights, self._matrices = weights, []  # per stream, [term, Gaussian x state]
        for stream, stream_weights in zip(coefficients, weights, strict=True):
            weighted = stream.copy()
            weighted[..., -1] += np.log(np.maximum(stream_weights, 1e-30))
            self._matrices.append(np.ascontiguousarray(weighted.T).reshape(stream.shape[-1], -1))

    def with_gaussians(self, coefficients: Sequence[np.ndarray]) -> "ContinuousScorer":
        return ContinuousScorer(coefficients, self._weights)

    def score(self, vectors: np.ndarray, scores: np.ndarray) -> None:
        scores[:] = 0
        all_terms = stream_terms(vectors, [len(matrix) for matrix in self._matrices])
        for terms, matrix in zip(all_terms, self._matrices, strict=True):
            densities = (terms @ matrix).reshape(len(terms), -1, self.columns)
            best = densities.max(axis=1)
            densities -= best[:, None]
            scores += best + np.log(np.exp(densities, out=densities).sum(axis=1))
