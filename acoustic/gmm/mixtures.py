"""Gaussian mixtures of tied states, and the choice of how to score them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from acoustic.gmm.scoring import ContinuousScorer, density_coefficients
from acoustic.gmm.tied_scoring import TiedScorer


class MixtureScorer(Protocol):
    block_frames: int  # how many frames it is best given at once

    @property
    def columns(self) -> int:
        """The width of a block of scores: the tied states, then padding."""
        ...

    def score(self, vectors: np.ndarray, scores: np.ndarray) -> None:
        """Fill `scores[frame, tied state]` with log-likelihoods. Safe to call from several threads."""
        ...


@dataclass(frozen=True, eq=False)
class Mixtures:
    """Diagonal Gaussians in codebooks. A state's log-likelihood is a sum over feature streams:

    sum over s of log(sum over g of weights[s, state, g] N(x[s]; codebook[state], s, g))

    A continuous model has a codebook for each state; a tied-mixture model shares them.
    """

    means: tuple[np.ndarray, ...]  # per stream, float32[codebook, Gaussian, dimension]
    variances: tuple[np.ndarray, ...]  # likewise; infinite for a Gaussian that is not to be used
    weights: np.ndarray  # float32[stream, state, Gaussian]
    codebook: np.ndarray  # int32[state], never decreasing

    @cached_property
    def coefficients(self) -> list[np.ndarray]:
        """Per stream, `[codebook, Gaussian, term]`; see `density_coefficients`."""
        return self._coefficients()

    @cached_property
    def scorer(self) -> MixtureScorer:
        coefficients = self._coefficients()  # not kept, since decoding needs only the scorer's own layout
        if np.array_equal(self.codebook, np.arange(len(self.means[0]))):
            return ContinuousScorer(coefficients, self.weights)
        return TiedScorer(coefficients, self.weights, self.codebook)

    def _coefficients(self) -> list[np.ndarray]:
        return [density_coefficients(*stream) for stream in zip(self.means, self.variances, strict=True)]
