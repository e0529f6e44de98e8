"""Beeps, ringing and held notes. A voice never keeps its pitch and its timbre so still."""

from functools import cache

import numpy as np

from acoustic.audio.spectra import Spectra

_FRAME_SECONDS = 0.032
_ALIKE = 0.99  # the cosine between two frames' spectra
_LAG = 2
_LEAST_PAIRS = 4
_LEAST_LEVEL = 0.03  # of the loudest frame's; a fainter hum does no harm


def tone_samples(samples: np.ndarray, rate: int) -> np.ndarray | None:
    """Return a mask of the samples that belong to tones, or None if there are none."""
    size = round(rate * _FRAME_SECONDS)
    if len(samples) // size < _LAG + _LEAST_PAIRS:
        return None
    spectra = np.sqrt(_spectra(size).of(samples[1:] - samples[:-1]))
    norms = np.sqrt(np.einsum("ij,ij->i", spectra, spectra))
    alike = np.einsum("ij,ij->i", spectra[_LAG:], spectra[:-_LAG]) > _ALIKE * norms[_LAG:] * norms[:-_LAG]
    held = np.convolve(alike & (norms[_LAG:] > _LEAST_LEVEL * norms.max()), np.ones(_LEAST_PAIRS), "valid")
    if held.max() < _LEAST_PAIRS:
        return None
    # One frame more at each end takes in the tone's start and stop.
    is_tone = np.convolve(held == _LEAST_PAIRS, np.ones(_LAG + _LEAST_PAIRS + 2))[1:] > 0
    return np.repeat(is_tone, size)[: len(samples)]


@cache
def _spectra(size: int) -> Spectra:
    """Return the analyser for the differences within frames of this many samples."""
    return Spectra(np.hanning(size - 1), size, 1 << (size - 1).bit_length())
