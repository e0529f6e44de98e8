"""New parameters from a pass's statistics, and more Gaussians by splitting."""

from dataclasses import replace

import numpy as np

from acoustic.gmm.mixtures import Mixtures
from acoustic.gmm.statistics import Statistics
from acoustic.hmm import HmmSet

MAX_GAUSSIANS = 64  # for each state
_LEAST_FRAMES = 5.0  # below this, a Gaussian stays as it was
_FRAMES_PER_GAUSSIAN = 25
_SHARE_POWER = 0.3  # a state's Gaussians grow as this power of its frames
_NUDGE = 1.25  # the Mahalanobis distance between a split Gaussian and each half


def moments(sums: np.ndarray, floor: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Return means and variances from sums of [x, x*x, 1]."""
    averages = sums[..., :-1] / np.maximum(sums[..., -1:], 1e-10)
    width = sums.shape[-1] // 2
    return averages[..., :width], np.maximum(averages[..., width:] - averages[..., :width] ** 2, floor)


def variance_floor(sums: np.ndarray, share: float) -> np.ndarray:
    """Return that share of the variance of all the data."""
    return share * moments(sums.reshape(-1, sums.shape[-1]).sum(axis=0), 1e-4)[1]


def single_gaussians(means: np.ndarray, variances: np.ndarray) -> Mixtures:
    return _mixtures(means[:, None], variances[:, None], np.ones((len(means), 1)))


def updated_mixtures(statistics: Statistics, floor_share: float) -> Mixtures:
    """Return the parameters of highest likelihood within the floors. A state with no data gets the data's mean."""
    (sums,) = statistics.sums
    old = statistics.mixtures
    floor = variance_floor(sums, floor_share)
    frames = sums[..., -1]
    means, variances = moments(sums, floor)
    scarce = (frames < _LEAST_FRAMES)[..., None]
    unseen = frames.sum(axis=1) == 0
    means, variances = np.where(scarce, old.means[0], means), np.where(scarce, old.variances[0], variances)
    means[unseen, 0], variances[unseen, 0] = moments(sums.sum(axis=(0, 1)), floor)
    weights = (frames + 1e-3) * (old.weights[0] > 0)
    return _mixtures(means, variances, weights / weights.sum(axis=1, keepdims=True))


def with_transitions(hmms: HmmSet, moves: np.ndarray) -> HmmSet:
    """Return the HMMs with transitions estimated from `[phone, state, (stays, leaves)]` counts. There are no skips."""
    shares = np.log((moves + 0.5) / (moves + 0.5).sum(axis=2, keepdims=True))
    phones, length, _ = moves.shape
    transitions = np.full((phones, length, length + 1), -np.inf, np.float32)
    state = np.arange(length)
    transitions[:, state, state] = shares[..., 0]
    transitions[:, state, state + 1] = shares[..., 1]
    return replace(hmms, transitions=transitions)


def split_mixtures(mixtures: Mixtures, frames: np.ndarray, total: int) -> Mixtures:
    """Split each state's heaviest Gaussians, at most doubling them, toward its share of `total`."""
    have = np.count_nonzero(mixtures.weights[0], axis=1)
    share = np.round(total * frames**_SHARE_POWER / (frames**_SHARE_POWER).sum())
    most = np.minimum(np.minimum(frames // _FRAMES_PER_GAUSSIAN, 2 * have), MAX_GAUSSIANS)
    wanted = np.maximum(np.minimum(share, most), have).astype(int)
    room = (0, 0), (0, wanted.max() - mixtures.weights.shape[2])
    means = np.pad(mixtures.means[0], (*room, (0, 0)))
    weights = np.pad(mixtures.weights[0], room)
    variances = np.pad(mixtures.variances[0], (*room, (0, 0)), constant_values=np.inf)
    for state in np.flatnonzero(wanted > have):
        new = np.arange(have[state], wanted[state])
        heaviest = np.argsort(-weights[state].round(5), kind="stable")[: len(new)]
        nudge = _NUDGE * np.sqrt(variances[state, heaviest] / means.shape[2])
        means[state, new] = means[state, heaviest] + nudge
        variances[state, new] = variances[state, heaviest]
        means[state, heaviest] -= nudge
        weights[state, new] = weights[state, heaviest] = weights[state, heaviest] / 2
    return _mixtures(means, variances, weights)


def _mixtures(means: np.ndarray, variances: np.ndarray, weights: np.ndarray) -> Mixtures:
    codebook = np.arange(len(means), dtype=np.int32)
    return Mixtures(
        (means.astype(np.float32),), (variances.astype(np.float32),), weights[None].astype(np.float32), codebook
    )
