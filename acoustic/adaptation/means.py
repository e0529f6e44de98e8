"""Adapting a model's Gaussians to transcribed speech: MLLR (Leggetter and Woodland) and MAP (Gauvain and Lee)."""

from dataclasses import replace

import numpy as np

from acoustic.gmm.mixtures import Mixtures
from acoustic.gmm.statistics import Statistics

_MLLR_PRIOR_FRAMES = 15  # for each entry of a row: made-up frames for which the parent's transform is best
_MAP_MEAN_FRAMES, _MAP_WEIGHT_FRAMES = 10.0, 50.0  # how many frames the old parameters are worth


def mllr(statistics: Statistics, group_of_codebook: np.ndarray) -> Mixtures:
    """Move the means by an affine transform for each group, drawn toward a global one, and that toward none."""
    old = statistics.mixtures
    adapted = []
    for means, variances, sums in zip(old.means, old.variances, statistics.sums, strict=True):
        width = means.shape[2]
        extended = np.concatenate([means, np.ones((*means.shape[:2], 1))], axis=2)
        everything = _regress(extended, 1 / variances, sums, np.eye(width, width + 1))
        moved = np.empty_like(means)
        for in_group in (group_of_codebook == group for group in np.unique(group_of_codebook)):
            moved[in_group] = (
                extended[in_group] @ _regress(extended[in_group], 1 / variances[in_group], sums[in_group], everything).T
            )
        adapted.append(moved)
    return replace(old, means=tuple(adapted))


def _regress(extended: np.ndarray, precisions: np.ndarray, sums: np.ndarray, parent: np.ndarray) -> np.ndarray:
    extended, precisions, sums = (array.reshape(-1, array.shape[-1]) for array in (extended, precisions, sums))
    width = precisions.shape[1]
    made_up = _MLLR_PRIOR_FRAMES * (width + 1) / len(sums)  # spread over all the Gaussians, seen or not
    frames = sums[:, -1] + made_up
    targets = sums[:, :width] + made_up * extended @ parent.T
    rows = []
    for row in range(width):
        quadratic = (extended * (frames * precisions[:, row])[:, None]).T @ extended + 1e-3 * np.eye(width + 1)
        rows.append(np.linalg.solve(quadratic, (targets[:, row] * precisions[:, row]) @ extended + 1e-3 * parent[row]))
    return np.array(rows)


def map_means(statistics: Statistics) -> tuple[np.ndarray, ...]:
    return tuple(
        ((_MAP_MEAN_FRAMES * means + sums[..., : means.shape[2]]) / (_MAP_MEAN_FRAMES + sums[..., -1:])).astype(
            np.float32
        )
        for means, sums in zip(statistics.mixtures.means, statistics.sums, strict=True)
    )


def maximum_a_posteriori(statistics: Statistics) -> Mixtures:
    """Move each mean and mixture weight toward the data, as far as there is data for it."""
    old = statistics.mixtures
    occupancy = statistics.occupancy
    weights = (_MAP_WEIGHT_FRAMES * old.weights + occupancy) / (
        _MAP_WEIGHT_FRAMES + occupancy.sum(axis=2, keepdims=True)
    )
    return replace(old, means=map_means(statistics), weights=weights.astype(np.float32))
