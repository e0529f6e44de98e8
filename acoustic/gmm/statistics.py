"""Sufficient statistics of Gaussian mixtures, given which state each frame belongs to."""

from typing import NamedTuple

import numpy as np

from acoustic.gmm.mixtures import Mixtures
from acoustic.gmm.scoring import stream_terms
from vinsa_support.files.store import read_only
from vinsa_support.kernels.jit import kernel
from vinsa_support.kernels.simd import dot

_NEGLIGIBLE = -40.0  # nats below the best density, which no difference in weight makes up for
_LEAST_POSTERIOR = 1e-4


class _Stream(NamedTuple):
    coefficients: np.ndarray
    weights: np.ndarray
    codebook: np.ndarray
    sums: np.ndarray
    occupancy: np.ndarray


class Statistics:
    """They add up, so shards can be gathered apart."""

    def __init__(self, mixtures: Mixtures) -> None:
        self.mixtures = mixtures
        self.sums: list[np.ndarray] = [
            np.zeros(coefficients.shape) for coefficients in mixtures.coefficients
        ]  # per stream, of [x, x*x, 1] by Gaussian
        self.occupancy = np.zeros(mixtures.weights.shape)

    def gather(self, vectors: np.ndarray, states: np.ndarray, weights: np.ndarray | None = None) -> list[np.ndarray]:
        """Add weighted frames. Returns, per stream, each frame's coefficients averaged by posterior and weighted."""
        mixtures = self.mixtures
        blended = []
        frames = (
            read_only(states, np.int64),
            read_only(np.ones(len(states)) if weights is None else weights, np.float64),
        )
        for index, terms in enumerate(stream_terms(vectors, [sums.shape[-1] for sums in self.sums])):
            stream_weights = read_only(mixtures.weights[index], np.float32)
            codebook = read_only(mixtures.codebook, np.int32)
            stream = _Stream(
                read_only(mixtures.coefficients[index], np.float32),
                stream_weights,
                codebook,
                self.sums[index],
                self.occupancy[index],
            )
            blended.append(np.zeros(terms.shape))
            _gather(stream, np.ascontiguousarray(terms), *frames, np.zeros(stream_weights.shape[1]), blended[-1])
        return blended


@kernel
def _gather(
    stream: _Stream,
    terms: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
    posteriors: np.ndarray,
    blended: np.ndarray,
) -> None:
    for frame in range(len(terms)):
        state = states[frame]
        best = -np.inf
        total = 0.0
        coefficients = stream.coefficients[stream.codebook[state]]
        sums = stream.sums[stream.codebook[state]]
        for gaussian in range(len(posteriors)):
            density = dot(coefficients[gaussian], terms[frame]) if stream.weights[state, gaussian] > 0 else -np.inf
            posteriors[gaussian] = density
            best = max(best, density)
        for gaussian in range(len(posteriors)):
            relative = posteriors[gaussian] - best
            posteriors[gaussian] = stream.weights[state, gaussian] * np.exp(relative) if relative > _NEGLIGIBLE else 0
            total += posteriors[gaussian]
        for gaussian in range(len(posteriors)):
            if posteriors[gaussian] > _LEAST_POSTERIOR * total:
                share = weights[frame] * posteriors[gaussian] / total
                stream.occupancy[state, gaussian] += share
                for term in range(terms.shape[1]):
                    sums[gaussian, term] += share * terms[frame, term]
                    blended[frame, term] += share * coefficients[gaussian, term]
