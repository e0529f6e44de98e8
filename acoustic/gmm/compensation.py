"""Fitting a model's Gaussians to steady noise, by a first-order vector Taylor series (Acero and others, 2000).

In each mel band, noisy speech is y = log(exp(x + h) + exp(n)), for clean speech x, a channel h and the noise n that
the pauses show. Each Gaussian's mean goes through that, and its variance through the derivative. Noise that keeps
changing is left alone, since the pauses then say little about what lies under the speech.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from acoustic.audio.speech import speech_steps
from acoustic.features.front_end import Features
from acoustic.features.normalizer import Normalizer
from acoustic.gmm.mixtures import Mixtures
from acoustic.gmm.scoring import density_coefficients, stream_terms
from acoustic.sphinx.front_end import LOG_FLOOR, SphinxFrontEnd
from acoustic.sphinx.noise import NoiseSuppressor

SHARPENING = 1.1  # of the scores, which the wider Gaussians flatten. Without it, a grammar accepts too much.
_DECIBELS = 10 / np.log(10)
_LEAST_FRAMES = 60
_SMOOTHED_FRAMES = 9
_CLEAN_RANGE = 30.0  # decibels between a band's loud and quiet frames, on average, beyond which noise does little harm
_STEADY_SPREAD = 1.9  # decibels that the quietest fifth of the recording may span
_PAUSE_SPREAD = 1.5
_SETTLING_FRAMES = 800  # of noise that the front end's suppression hears first, so that it is steady from the start
_FIRST_CHANNEL = -1.0  # noise raises the mean that was taken out
_CHANNEL_ROUNDS = 3
_CHANNEL_PRIOR_FRAMES = 5
_CHANNEL_GAUSSIANS = slice(0, 1500, 3)  # of the commonest, which are enough to fit the channel
_UNUSED_VARIANCE = 1e4
_MOST_CHANNEL = 15.0  # in natural logs of energy, which is 65 dB


class _Noise(NamedTuple):
    bands: np.ndarray  # its mean
    variances: np.ndarray  # [stream, coefficient]


class _Noisy(NamedTuple):
    means: np.ndarray  # [Gaussian, coefficient]
    variances: np.ndarray
    slopes: np.ndarray  # [Gaussian, clean coefficient, noisy coefficient]


class Compensator:
    @staticmethod
    def suits(normalizer: Normalizer, mixtures: Mixtures) -> bool:
        """Return whether a model is like the default one, with codebooks of cepstra, deltas and their deltas."""
        front_end = normalizer.front_end
        is_plain = (
            isinstance(front_end, SphinxFrontEnd) and front_end.layout == "1s_c_d_dd" and not front_end.projection
        )
        has_streams = [means.shape[2] for means in mixtures.means] == [front_end.coefficients] * 3
        return (
            is_plain and front_end.remove_mean and has_streams and 1 < len(mixtures.means[0]) < len(mixtures.codebook)
        )

    def __init__(self, normalizer: Normalizer, mixtures: Mixtures) -> None:
        front_end = normalizer.front_end
        assert isinstance(front_end, SphinxFrontEnd)
        self._normalizer = normalizer
        self._suppresses = front_end.remove_noise
        self._without_suppression = replace(front_end, remove_noise=False)
        self._means = mixtures.means
        self._variances = mixtures.variances
        self._cosines = front_end.cosines.astype(np.float32)
        self._to_bands = np.linalg.pinv(self._cosines)
        starts = np.searchsorted(mixtures.codebook, np.arange(len(mixtures.means[0])))
        shares = np.add.reduceat(mixtures.weights[0], starts)
        self._shares = shares / shares.sum(axis=1, keepdims=True)  # of each Gaussian in its codebook
        self._priors = (self._shares * np.sqrt(np.diff(starts, append=len(mixtures.codebook)))[:, None]).ravel()

    def compensated(self, samples: np.ndarray, heard: Features) -> tuple[Features, list[np.ndarray]] | None:
        """Return new features and the Gaussians' coefficients for them, or None if no steady noise can be fitted."""
        if heard.passband or not self._may_be_noisy(heard):
            return None
        bands, dropout = self._without_suppression.bands([samples])
        levels = _smoothed_levels(bands)
        floor, fifth = np.quantile(levels, [0.02, 0.2])
        if fifth - floor > _STEADY_SPREAD:
            return None
        if self._suppresses:
            bands = _suppressed(bands, _pauses(levels))
        levels = _smoothed_levels(bands)
        vectors = self._normalizer.vectors(bands, self._normalizer.channel(bands)._replace(passband=None))
        cepstra, *_ = streams = np.split(vectors, 3, axis=1)
        pauses = _pauses(levels)
        mean = cepstra[pauses].mean(axis=0)
        powers = [
            np.square(part[pauses] - centre).mean(axis=0) for part, centre in zip(streams, (mean, 0, 0), strict=True)
        ]
        noise = _Noise(mean @ self._to_bands, np.maximum(powers, np.float32(0.01)))
        channel = self._channel(cepstra[speech_steps(levels)][::2], noise)
        if not np.abs(channel).max() < _MOST_CHANNEL:  # the fit has failed
            return None
        features = Features(np.zeros_like(heard.vectors), dropout)
        features.vectors[~dropout] = vectors
        return features, self._coefficients(channel, noise)

    def _may_be_noisy(self, heard: Features) -> bool:
        """Look at the energy that is known already, so that clean speech costs next to nothing."""
        energy = np.sort(heard.vectors[~heard.dropout, 0]) * _DECIBELS / self._cosines[:, 0].sum()
        return len(energy) >= _LEAST_FRAMES and energy[len(energy) * 9 // 10] - energy[len(energy) // 10] < _CLEAN_RANGE

    def _channel(self, cepstra: np.ndarray, noise: _Noise) -> np.ndarray:
        """Return the channel under which the speech is likeliest, by expectation and Gauss-Newton steps."""
        chosen = np.argsort(-self._priors)[_CHANNEL_GAUSSIANS]
        (terms,) = stream_terms(cepstra, [2 * cepstra.shape[1] + 1])
        channel = np.full(len(noise.bands), _FIRST_CHANNEL, np.float32)
        for _ in range(_CHANNEL_ROUNDS):
            means, variances, slopes = self._noisy(chosen, channel, noise)
            logs = terms @ density_coefficients(means, variances).T + np.log(self._priors[chosen] + 1e-30)
            posteriors = np.exp(logs - logs.max(axis=1, keepdims=True))
            posteriors /= posteriors.sum(axis=1, keepdims=True)
            frames = posteriors.sum(axis=0)[:, None]
            gradient = np.einsum("gij,gj->i", slopes, (posteriors.T @ cepstra - frames * means) / variances)
            curvature = np.tensordot(slopes * (frames / variances)[:, None], slopes, ([0, 2], [0, 2]))
            curvature += np.diag(_CHANNEL_PRIOR_FRAMES / np.median(variances, axis=0))
            channel += np.linalg.solve(curvature, gradient) @ self._to_bands
        return channel

    def _noisy(self, chosen: np.ndarray | slice, channel: np.ndarray, noise: _Noise) -> _Noisy:
        """Return some of the cepstra's Gaussians in the noise."""
        width = len(self._to_bands)
        speech = self._means[0].reshape(-1, width)[chosen] @ self._to_bands + channel
        clean_variances = np.minimum(self._variances[0].reshape(-1, width)[chosen], _UNUSED_VARIANCE)
        noisy = np.log(np.exp(speech) + np.exp(noise.bands))
        slope_of_band = np.einsum("ib,bj->bij", self._to_bands, self._cosines).reshape(len(channel), -1)
        slopes = (np.exp(speech - noisy) @ slope_of_band).reshape(-1, width, width)
        variances = np.einsum("gi,gij->gj", clean_variances, np.square(slopes))
        variances += noise.variances[0] @ np.square(np.eye(width, dtype=np.float32) - slopes)
        return _Noisy(noisy @ self._cosines, variances, slopes)

    def _coefficients(self, channel: np.ndarray, noise: _Noise) -> list[np.ndarray]:
        """Compensate all streams. A delta Gaussian has no cepstra of its own, so it takes its codebook's slope."""
        means, variances, slopes = self._noisy(slice(None), channel, noise)
        shape = self._means[0].shape
        slopes = slopes.reshape(*shape, -1)
        slope, speech_gain, noise_gain = (
            np.einsum("cg,cgij->cij", self._shares, each)
            for each in (slopes, np.square(slopes), np.square(np.eye(shape[2], dtype=np.float32) - slopes))
        )
        streams = [(means.reshape(shape), variances.reshape(shape))]
        for stream in 1, 2:
            clean_variances = np.minimum(self._variances[stream], _UNUSED_VARIANCE)
            noisy_variances = clean_variances @ speech_gain + (noise.variances[stream] @ noise_gain)[:, None]
            streams.append((self._means[stream] @ slope, noisy_variances))
        return [
            density_coefficients(means, np.where(np.isfinite(clean), variances, np.inf))
            for (means, variances), clean in zip(streams, self._variances, strict=True)
        ]


def _smoothed_levels(bands: np.ndarray) -> np.ndarray:
    levels = np.pad(_DECIBELS * np.log(np.exp(bands).sum(axis=1)), _SMOOTHED_FRAMES // 2, "edge")
    return np.convolve(levels, np.full(_SMOOTHED_FRAMES, 1 / _SMOOTHED_FRAMES), "valid")


def _pauses(levels: np.ndarray) -> np.ndarray:
    floor, tenth = np.quantile(levels, [0.05, 0.1])
    return np.asarray(levels <= max(floor + _PAUSE_SPREAD, tenth))


def _suppressed(bands: np.ndarray, pauses: np.ndarray) -> np.ndarray:
    energies = np.exp(bands)
    suppressor = NoiseSuppressor(bands.shape[1])
    suppressor.apply(np.tile(energies[pauses], (_SETTLING_FRAMES // pauses.sum() + 1, 1)))
    suppressor.apply(energies)
    return np.asarray(np.log(energies + LOG_FLOOR))
