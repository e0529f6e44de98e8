"""Noise to mix into speech: recorded or made, and the band of a telephone."""

import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soxr

from acoustic.audio.reading import read_audio
from vinsa_support.errors import FileError, StrPath

MADE_NOISES = {"white": 0.0, "pink": 0.5, "brown": 1.0}  # the power of the frequency that divides the amplitude
LEARNING_DECIBELS = 0.0, 20.0  # the range of levels, below the speech, at which a model learns a noise
_CLEAN_PERCENT = 35
_MADE_SECONDS = 30
_LEAST_SECONDS = 0.5
_MOST_SECONDS = 600  # that are read of each file
_LOWEST_HZ = 50

TELEPHONE_RATE = 8000
_TELEPHONE_HZ = 150, 300, 3400, 3800  # at which its band rises, and falls


class Noises:
    def __init__(self, sources: Sequence[StrPath], rate: int) -> None:
        """Each source is a recording, or where no file has that name one of the made noises."""
        self.recordings = [_samples_of(source, rate) for source in sources]

    def piece(self, length: int, random: np.random.Generator) -> np.ndarray:
        """Return a stretch of one of the noises, with a mean power of 1. A short recording is repeated."""
        recording = self.recordings[random.integers(len(self.recordings))]
        piece = recording.take(random.integers(len(recording)) + np.arange(length), mode="wrap")
        return np.asarray(piece / max(_root_mean_square(piece), 1e-9), np.float32)

    def mixed_into(self, speech: np.ndarray, decibels: float, random: np.random.Generator) -> np.ndarray:
        """Return the speech with noise this far below its mean power."""
        level = _root_mean_square(speech) * 10 ** (-decibels / 20)
        return np.asarray(speech + level * self.piece(len(speech), random), np.float32)


def made_up_audio(rate: int) -> np.ndarray:
    """Return two seconds of noise that is uneven enough to be searched as speech, for warming kernels up."""
    random = np.random.default_rng(0)
    loudness = np.repeat(random.uniform(0, 0.5, 20) ** 3, rate // 10)
    return np.asarray(loudness * random.normal(size=len(loudness)), np.float32)


def within_full_scale(samples: np.ndarray) -> np.ndarray:
    """Return samples that lie from -1 to 1. They are made quieter only if added noise has taken them beyond that."""
    return np.asarray(samples / max(np.abs(samples).max(), 1))


def through_telephone(samples: np.ndarray, rate: int) -> np.ndarray:
    """Return the band that a telephone line passes, at the line's rate."""
    narrow = soxr.resample(samples, rate, TELEPHONE_RATE)
    hz = np.fft.rfftfreq(len(narrow), 1 / TELEPHONE_RATE)
    gains = np.interp(hz, _TELEPHONE_HZ, [0, 1, 1, 0])
    return np.fft.irfft(np.fft.rfft(narrow) * gains, len(narrow)).astype(np.float32)


def _root_mean_square(samples: np.ndarray) -> float:
    return float(np.sqrt(np.square(samples, dtype=np.float64).sum() / max(len(samples), 1)))


def _samples_of(source: StrPath, rate: int) -> np.ndarray:
    if str(source) in MADE_NOISES and not Path(source).exists():
        spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=_MADE_SECONDS * rate))
        hz = np.maximum(np.arange(len(spectrum)) / _MADE_SECONDS, _LOWEST_HZ)
        return np.fft.irfft(spectrum / hz ** MADE_NOISES[str(source)]).astype(np.float32)
    blocks = []
    for block in read_audio(source, rate):
        blocks.append(block.copy())
        if sum(map(len, blocks)) >= _MOST_SECONDS * rate:
            break
    samples = np.concatenate([np.zeros(0, np.float32), *blocks])
    if len(samples) < _LEAST_SECONDS * rate or not np.ptp(samples):
        raise FileError(source, "it holds too little sound to use as noise", "Give a recording of several seconds")
    return np.asarray(samples - samples.mean())


class NoisyCopies:
    """Makes the copies of an utterance that a model learns from. They depend on its id alone, not on any order."""

    def __init__(self, noises: Noises, decibels: tuple[float, float] = LEARNING_DECIBELS) -> None:
        self._noises = noises
        self._decibels = decibels

    def copy(self, speech: np.ndarray, key: str, number: int) -> np.ndarray:
        random = np.random.default_rng([number, zlib.crc32(key.encode(errors="replace"))])
        return self._noises.mixed_into(speech, random.uniform(*self._decibels), random)

    def sometimes(self, speech: np.ndarray, key: str, number: int) -> np.ndarray:
        """Return a noisy copy, or for a share of the utterances the speech itself."""
        is_clean = zlib.crc32(f"{number} {key}".encode(errors="replace")) % 100 < _CLEAN_PERCENT
        return speech if is_clean else self.copy(speech, key, number)
