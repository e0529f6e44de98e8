"""The front end of models trained here: the MFCCs and deltas of python_speech_features.

That library is slow to import and the default model does without it, so it is imported where it is used.
"""

from dataclasses import dataclass

import numpy as np

from acoustic.features.front_end import Analyser, FrontEnd

DIMENSIONS = 39
_WINDOW_SECONDS, _STEP_SECONDS = 0.025, 0.01
_DROPOUT_LOG_ENERGY = -7.0  # far below the quietest 16-bit signal


@dataclass(frozen=True)
class MfccFrontEnd(FrontEnd):
    sample_rate: int
    coefficients = DIMENSIONS // 3
    pre_emphasis = 0.97
    remove_mean = True

    @property
    def window_samples(self) -> int:
        return round(self.sample_rate * _WINDOW_SECONDS)

    @property
    def step_samples(self) -> int:
        return round(self.sample_rate * _STEP_SECONDS)

    def new_analyser(self) -> Analyser:
        from python_speech_features import mfcc

        rate, window = self.sample_rate, self.window_samples
        settings = {"nfft": 1 << (window - 1).bit_length(), "highfreq": min(rate // 2, 8000), "preemph": 0}

        def analyse(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            cepstra = mfcc(samples, rate, window / rate, self.frame_seconds, winfunc=np.hamming, **settings)
            dropout = cepstra[:, 0] < _DROPOUT_LOG_ENERGY
            return cepstra[~dropout].astype(np.float32), dropout

        return analyse

    def with_deltas(self, cepstra: np.ndarray) -> np.ndarray:
        from python_speech_features import delta

        deltas = delta(cepstra, self.DELTA_REACH // 2)
        return np.hstack([cepstra, deltas, delta(deltas, self.DELTA_REACH // 2)])
