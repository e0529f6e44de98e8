"""A feature transform for one speaker: constrained MLLR (Gales, 1998), x' = A x + b.

It maximises  n log|A| + sum over rows i of (w_i . k_i - w_i G_i w_i / 2),  a row w_i of [A b] at a time.
"""

from typing import NamedTuple

import numpy as np

from acoustic.gmm.mixtures import Mixtures
from acoustic.gmm.statistics import Statistics
from vinsa_support.kernels.jit import kernel

# The least frames of speech for a transform with blocks of each share of the dimensions.
_LEAST_FOR_DIAGONAL = 100
_LEAST_FOR_THIRDS = 400
_LEAST_FOR_FULL = 6000
_PRIOR_FRAMES, _PRIOR_FRAMES_OF_FULL = 100, 400  # made-up frames for which no transform is best
_ROUNDS = 3
_SWEEPS = 10

_MOST_STRETCH = 5.0  # in any direction, either way. Real speakers and channels stay below half of it.
_MOST_SHIFT = 200.0


class Evidence(NamedTuple):
    vectors: np.ndarray
    states: np.ndarray
    weights: np.ndarray  # how far each frame is trusted


def is_sound(transform: np.ndarray) -> bool:
    """Return whether a transform could be a speaker's. One that stretches features much further leaves no speech."""
    if not np.isfinite(transform).all():
        return False
    stretches = np.abs(np.linalg.eigvals(transform[:, :-1]))
    is_moderate = stretches.min() > 1 / _MOST_STRETCH and stretches.max() < _MOST_STRETCH
    return bool(is_moderate and np.abs(transform).max() < _MOST_SHIFT)


def estimate_transform(
    mixtures: Mixtures,
    evidence: Evidence,
    start: np.ndarray | None = None,
    *,
    has_deltas: bool = True,
    unheard: np.ndarray | None = None,
) -> np.ndarray | None:
    """Return `[A b]`, with fewer free entries the less speech there is; None with too little, or if it is unsound.

    One round is enough from the `start` of an earlier estimate. Only features with deltas fall into three blocks.
    `unheard` projects onto the directions in which a narrow band leaves the features still. Stretching those would
    raise |A| for nothing, so they are given the spread that the model expects, and the transform leaves them alone.
    """
    frames = evidence.weights.sum()
    dimensions = evidence.vectors.shape[1]
    if frames < _LEAST_FOR_DIAGONAL:
        return None
    if frames >= _LEAST_FOR_FULL:
        block = dimensions
    elif frames >= _LEAST_FOR_THIRDS:
        block = -(-dimensions // 3)
    else:
        block = 1
    prior_frames = _PRIOR_FRAMES
    if block > 1 and not has_deltas:
        block = dimensions
        prior_frames = _PRIOR_FRAMES_OF_FULL
    extended = np.column_stack([evidence.vectors, np.ones(len(evidence.vectors))])
    transform = np.eye(dimensions, dimensions + 1)
    rows = np.arange(dimensions)
    for _ in range(_ROUNDS if start is None else 1):
        moved = (extended @ (transform if start is None else start).T).astype(np.float32)
        scaled_means, precisions = targets(Statistics(mixtures).gather(moved, evidence.states, evidence.weights))
        quadratic = weighted_squares(extended, precisions)
        if unheard is not None:
            quadratic[:, :-1, :-1] += _expected_squares(unheard, precisions, frames)
        prior = prior_frames / frames * quadratic + 1e-3 * np.eye(dimensions + 1)
        linear = scaled_means.T @ extended + prior[rows, rows] - prior_frames * np.eye(dimensions, dimensions + 1)
        update_rows(transform, quadratic + prior, linear, frames + prior_frames, block)
    return transform if is_sound(transform) else None


def _expected_squares(unheard: np.ndarray, precisions: np.ndarray, frames: float) -> np.ndarray:
    """Return what the unheard directions would add to each G_i if they varied as the Gaussians do."""
    totals = precisions.sum(axis=0)
    spread = unheard @ np.diag(frames / totals) @ unheard
    return np.asarray(totals[:, None, None] * spread)


def targets(blended: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return each frame's means over variances, and its precisions, from what `Statistics.gather` returns."""
    scaled_means = np.hstack([stream[:, : stream.shape[1] // 2] for stream in blended])
    return scaled_means, -2 * np.hstack([stream[:, stream.shape[1] // 2 : -1] for stream in blended])


def weighted_squares(vectors: np.ndarray, precisions: np.ndarray) -> np.ndarray:
    """Return the G_i: for each dimension, the sum of the frames' outer products, weighted by their precision."""
    return np.array([(vectors * precision[:, None]).T @ vectors for precision in precisions.T])


def update_rows(transform: np.ndarray, quadratic: np.ndarray, linear: np.ndarray, frames: float, block: int) -> None:
    """Improve a block-diagonal `[A b]` in place, a row at a time."""
    dimensions = len(transform)
    inverses = np.zeros((dimensions, dimensions + 1, dimensions + 1))  # of the G_i, over each row's free entries
    for first in range(0, dimensions, block):
        rows = np.arange(first, min(first + block, dimensions))
        free = np.append(rows, dimensions)
        inverses[np.ix_(rows, free, free)] = np.linalg.inv(quadratic[np.ix_(rows, free, free)])
    aims = np.ascontiguousarray(np.einsum("ijk,ik->ij", inverses, linear))
    for _ in range(_SWEEPS):
        undone = np.ascontiguousarray(np.linalg.inv(transform[:, :-1]))
        _sweep(transform, inverses, aims, float(frames), undone, np.zeros((2, dimensions + 1)))


@kernel
def _sweep(
    transform: np.ndarray, inverses: np.ndarray, aims: np.ndarray, frames: float, undone: np.ndarray, room: np.ndarray
) -> None:
    """Set each row to its aim plus a step along its cofactors. `undone` is kept as the inverse of A."""
    dimensions = len(transform)
    direction = room[0]
    change = room[1]
    for row in range(dimensions):
        for column in range(dimensions + 1):
            direction[column] = 0
            change[column] = 0
        for inner in range(dimensions):
            for column in range(dimensions + 1):
                direction[column] += undone[inner, row] * inverses[row, inner, column]
        square = 0.0
        cross = 0.0
        for column in range(dimensions):
            square += undone[column, row] * direction[column]
            cross += undone[column, row] * aims[row, column]
        step = (np.sqrt(cross**2 + 4 * square * frames) - cross) / (2 * square)  # the root that keeps |A| positive
        for column in range(dimensions + 1):
            value = aims[row, column] + step * direction[column]
            if column < dimensions:
                for inner in range(dimensions):
                    change[inner] += (value - transform[row, column]) * undone[column, inner]
            transform[row, column] = value
        for inner in range(dimensions):  # Sherman-Morrison spares an inversion for each row
            share = undone[inner, row] / (1 + change[row])
            for column in range(dimensions):
                undone[inner, column] -= share * change[column]
