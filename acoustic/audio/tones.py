"""Beeps, keypad tones, ringing and held notes. A voice is never so still, nor so pure."""

from functools import cache

import numpy as np

from acoustic.audio.spectra import Spectra

_FRAME_SECONDS = 0.032
_ALIKE = 0.99  # the cosine between two frames' spectra
_LAG = 2
_LEAST_PAIRS = 4
_LEAST_LEVEL = 0.03  # of the loudest frame's; a fainter hum does no harm
_LONGEST_GAP_FRAMES = 10
_GAP_LEVEL = 0.2
_MOST_TONES = 3
_PEAK_LINES = np.arange(-2, 3)
_PURITY = 0.985  # the share of a frame's power that lies in its tones
_LEAST_CONCENTRATION = 0.1  # a quick test, which three tones pass
_VOICE_HZ = 600  # every voiced sound has much of its power below this, and no keypad tone has any
_LOW_SHARE = 0.02
_LEAST_LOW_FRAMES = 8  # for which lower tones must last, since a hummed sound is nearly as pure


def tone_samples(samples: np.ndarray, rate: int) -> np.ndarray | None:
    """Return a mask of the samples that belong to tones, or None if there are none."""
    size = round(rate * _FRAME_SECONDS)
    if len(samples) // size < _LAG + _LEAST_PAIRS:
        return None
    powers = np.ascontiguousarray(_spectra(size).of(samples[1:] - samples[:-1]))
    totals = powers.sum(axis=1)
    is_loud = totals > _LEAST_LEVEL**2 * totals.max()
    hz = np.arange(powers.shape[1]) * rate / (2 * powers.shape[1] - 2)
    in_tone = _held_frames(powers, totals, is_loud) | _pure_frames(powers, totals, is_loud, hz)
    if not in_tone.any():
        return None
    # The hiss between a keypad's tones, left in short bursts among zeros, would sound like speech.
    is_between = ~_in_runs(~in_tone, _LONGEST_GAP_FRAMES)
    in_tone |= is_between & (totals < _GAP_LEVEL**2 * np.median(totals[in_tone]))
    # One frame more at each end takes in the tone's start and stop.
    is_tone = np.repeat(np.convolve(in_tone, np.ones(3))[1:] > 0, size)[: len(samples)]
    return np.pad(is_tone, (0, len(samples) - len(is_tone)))


def _held_frames(powers: np.ndarray, totals: np.ndarray, is_loud: np.ndarray) -> np.ndarray:
    spectra = np.sqrt(powers)
    norms = np.sqrt(totals)
    alike = np.einsum("ij,ij->i", spectra[_LAG:], spectra[:-_LAG]) > _ALIKE * norms[_LAG:] * norms[:-_LAG]
    return np.asarray(np.convolve(_in_runs(alike & is_loud[_LAG:], _LEAST_PAIRS), np.ones(_LAG + 1)) > 0)


def _pure_frames(powers: np.ndarray, totals: np.ndarray, is_loud: np.ndarray, hz: np.ndarray) -> np.ndarray:
    """Return the frames of up to three tones. These may be brief, or beat against each other, and so not be held."""
    concentrated = np.einsum("ij,ij->i", powers, powers) > _LEAST_CONCENTRATION * np.square(totals)
    frames = np.flatnonzero(is_loud & concentrated)
    rest = powers[frames]
    rows = np.arange(len(frames))[:, None]
    for _ in range(_MOST_TONES):
        rest[rows, np.clip(rest.argmax(axis=1)[:, None] + _PEAK_LINES, 0, len(hz) - 1)] = 0
    frames = frames[rest.sum(axis=1) < (1 - _PURITY) * totals[frames]]
    is_pure, is_high = np.zeros((2, len(powers)), bool)
    is_pure[frames] = True
    undifferenced = powers[frames] / np.square(np.maximum(hz, _VOICE_HZ / 4))
    is_high[frames] = undifferenced[:, hz < _VOICE_HZ].sum(axis=1) < _LOW_SHARE * undifferenced.sum(axis=1)
    return np.asarray(is_high | _in_runs(is_pure, _LEAST_LOW_FRAMES))


def _in_runs(chosen: np.ndarray, length: int) -> np.ndarray:
    """Return those of the chosen that stand in a run of at least this length."""
    if len(chosen) < length:
        return np.zeros(len(chosen), bool)
    starts = np.convolve(chosen, np.ones(length), "valid") == length
    return np.asarray(np.convolve(starts, np.ones(length)) > 0)


@cache
def _spectra(size: int) -> Spectra:
    """Return the analyser for the differences within frames of this many samples."""
    return Spectra(np.hanning(size - 1), size, 1 << (size - 1).bit_length())
