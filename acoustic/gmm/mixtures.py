"""Gaussian mixtures of tied states, and the choice of how to score them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from acoustic.gmm.scoring import ContinuousScorer, density_coefficients
from acoustic.gmm.tied_scoring import TiedScorer

Streams = tuple[np.ndarray, ...]
_KEPT_VARIANCE = 0.1  # a projection would leave some directions with next to none


class MixtureScorer(Protocol):
    block_frames: int  # how many frames it is best given at once

    @property
    def columns(self) -> int:
        """The width of a block of scores: the tied states, then padding."""
        ...

    def score(self, vectors: np.ndarray, scores: np.ndarray) -> None:
        """Fill `scores[frame, tied state]` with log-likelihoods. Safe to call from several threads."""
        ...

    def with_gaussians(self, coefficients: Sequence[np.ndarray]) -> "MixtureScorer":
        """Return a scorer with the same weights over other Gaussians."""
        ...


@dataclass(frozen=True, eq=False)
class Mixtures:
    """Diagonal Gaussians in codebooks. A state's log-likelihood is a sum over feature streams:

    sum over s of log(sum over g of weights[s, state, g] N(x[s]; codebook[state], s, g))

    A continuous model has a codebook for each state; a tied-mixture model shares them.
    """

    means: tuple[np.ndarray, ...]  # per stream, float32[codebook, Gaussian, dimension]
    variances: tuple[np.ndarray, ...]  # of the same shapes; infinite for a Gaussian that is not to be used
    weights: np.ndarray  # float32[stream, state, Gaussian]
    codebook: np.ndarray  # int32[state], never decreasing

    @cached_property
    def coefficients(self) -> list[np.ndarray]:
        """The `[codebook, Gaussian, term]` array of each stream; see `density_coefficients`."""
        return self._coefficients()

    @cached_property
    def scorer(self) -> MixtureScorer:
        coefficients = self._coefficients()  # not kept, since decoding needs only the scorer's own layout
        if np.array_equal(self.codebook, np.arange(len(self.means[0]))):
            return ContinuousScorer(coefficients, self.weights)
        return TiedScorer(coefficients, self.weights, self.codebook)

    def covariance(self) -> np.ndarray:
        """Return the covariance of the first stream, with all states weighted alike."""
        firsts = np.flatnonzero(np.diff(self.codebook, prepend=-1))
        shares = np.add.reduceat(self.weights[0], firsts, dtype=np.float64)
        used = self.codebook[firsts]
        means, variances = (
            streams[0][used].reshape(-1, streams[0].shape[2]) for streams in (self.means, self.variances)
        )
        usable = np.isfinite(variances).all(axis=1)
        shares = shares.ravel()[usable] / shares.ravel()[usable].sum()
        means = means[usable]
        centred = means - shares @ means
        return np.asarray((centred.T * shares) @ centred + np.diag(shares @ variances[usable]))

    def _coefficients(self) -> list[np.ndarray]:
        return [density_coefficients(*stream) for stream in zip(self.means, self.variances, strict=True)]


def projected(means: Streams, variances: Streams, projection: np.ndarray) -> tuple[Streams, Streams]:
    """Return the Gaussians of features whose runs, such as cepstra and deltas, are each multiplied by a matrix."""
    moved = []
    spread = []
    for stream_means, stream_variances in zip(means, variances, strict=True):
        matrix = np.kron(np.eye(stream_means.shape[2] // len(projection)), projection).astype(np.float32)
        moved.append(stream_means @ matrix)
        spread.append(np.nan_to_num(stream_variances, posinf=0) @ np.square(matrix) + _KEPT_VARIANCE * stream_variances)
    return tuple(moved), tuple(spread)
