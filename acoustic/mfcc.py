"""The front end of models trained here: python_speech_features MFCCs, mean removal and deltas."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from acoustic.features import Features

_WINDOW_SECONDS, _STEP_SECONDS = 0.025, 0.01
_BLANK_LOG_ENERGY = -7.0  # far below the quietest 16-bit signal
_DELTA_REACH = 2
_FRAMES_AT_ONCE = 1000
DIMENSIONS = 39


@dataclass(frozen=True)
class MfccFrontEnd:
    sample_rate: int

    @property
    def frame_seconds(self) -> float:
        return self._step / self.sample_rate

    def features(self, blocks: Iterable[np.ndarray]) -> Features:
        from python_speech_features import delta  # slow to import, and the default model does without it

        cepstra = self._cepstra(np.concatenate([np.zeros(0), *blocks]))
        blank = cepstra[:, 0] < _BLANK_LOG_ENERGY
        vectors = np.zeros((len(cepstra), DIMENSIONS), np.float32)
        if not blank.all():
            cepstra = cepstra[~blank] - cepstra[~blank].mean(axis=0)
            deltas = delta(cepstra, _DELTA_REACH)
            vectors[~blank] = np.hstack([cepstra, deltas, delta(deltas, _DELTA_REACH)])
        return Features(vectors, blank)

    @property
    def _step(self) -> int:
        return round(self.sample_rate * _STEP_SECONDS)

    def _cepstra(self, samples: np.ndarray) -> np.ndarray:
        from python_speech_features import mfcc

        rate, window = self.sample_rate, round(self.sample_rate * _WINDOW_SECONDS)
        samples = np.append(samples[:1], samples[1:] - 0.97 * samples[:-1])  # here, so that pieces join exactly
        parts, stride = [np.zeros((0, DIMENSIONS // 3))], _FRAMES_AT_ONCE * self._step
        settings = {"nfft": 1 << (window - 1).bit_length(), "highfreq": min(rate // 2, 8000), "preemph": 0}
        for start in range(0, len(samples), stride):
            piece = samples[start : start + stride + window - self._step]
            parts.append(mfcc(piece, rate, window / rate, self._step / rate, winfunc=np.hamming, **settings))
        return np.concatenate(parts)
