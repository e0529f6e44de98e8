"""A feature transform for one speaker: constrained MLLR (Gales, 1998), x' = A x + b.

It maximises  n log|A| + sum over rows i of (w_i . k_i - w_i G_i w_i / 2),  a row w_i of [A b] at a time.
"""

from typing import NamedTuple

import numpy as np

from acoustic.gmm.mixtures import Mixtures
from acoustic.gmm.statistics import Statistics

# The least frames of speech for a transform with blocks of each share of the dimensions.
_LEAST_FOR_DIAGONAL, _LEAST_FOR_THIRDS, _LEAST_FOR_FULL = 100, 400, 6000
_PRIOR_FRAMES = 100  # made-up frames for which no transform is best
_ROUNDS, _SWEEPS = 3, 10


class Evidence(NamedTuple):
    vectors: np.ndarray
    states: np.ndarray
    weights: np.ndarray  # how far each frame is trusted


def estimate_transform(mixtures: Mixtures, evidence: Evidence) -> np.ndarray | None:
    """Return `[A b]`, with fewer free entries the less speech there is; None with too little."""
    frames, dimensions = evidence.weights.sum(), evidence.vectors.shape[1]
    if frames < _LEAST_FOR_DIAGONAL:
        return None
    block = dimensions if frames >= _LEAST_FOR_FULL else -(-dimensions // 3) if frames >= _LEAST_FOR_THIRDS else 1
    extended = np.column_stack([evidence.vectors, np.ones(len(evidence.vectors))])
    transform, rows = np.eye(dimensions, dimensions + 1), np.arange(dimensions)
    for _ in range(_ROUNDS):
        blended = Statistics(mixtures).gather(
            (extended @ transform.T).astype(np.float32), evidence.states, evidence.weights
        )
        scaled_means = np.hstack([own[:, : own.shape[1] // 2] for own in blended])
        precisions = -2 * np.hstack([own[:, own.shape[1] // 2 : -1] for own in blended])
        quadratic = np.array([(extended * precision[:, None]).T @ extended for precision in precisions.T])
        prior = _PRIOR_FRAMES / frames * quadratic + 1e-3 * np.eye(dimensions + 1)
        linear = scaled_means.T @ extended + prior[rows, rows] - _PRIOR_FRAMES * np.eye(dimensions, dimensions + 1)
        _update_rows(transform, quadratic + prior, linear, frames + _PRIOR_FRAMES, block)
    return transform if np.isfinite(transform).all() else None


def _update_rows(transform: np.ndarray, quadratic: np.ndarray, linear: np.ndarray, frames: float, block: int) -> None:
    dimensions = len(transform)
    blocks = np.arange(dimensions) // block
    free = [np.append(np.flatnonzero(blocks == own), dimensions) for own in blocks]
    inverses = [np.linalg.inv(quadratic[row][np.ix_(own, own)]) for row, own in enumerate(free)]
    for _ in range(_SWEEPS):
        for row, (own, inverse) in enumerate(zip(free, inverses, strict=True)):
            cofactors = np.append(np.linalg.inv(transform[:, :-1])[:, row], 0)[own]
            square, cross = cofactors @ inverse @ cofactors, cofactors @ inverse @ linear[row, own]
            step = (np.sqrt(cross**2 + 4 * square * frames) - cross) / (2 * square)  # the root that keeps |A| positive
            transform[row, own] = inverse @ (step * cofactors + linear[row, own])
