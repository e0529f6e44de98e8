"""The front end of models trained here: the MFCCs and deltas of python_speech_features.

That library is slow to import and the default model does without it, so it is imported where it is used.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from acoustic.features.front_end import Analyser, FrontEnd, mel_corners

DIMENSIONS = 39
_FILTERS, _LIFTER = 26, 22
_WINDOW_SECONDS, _STEP_SECONDS = 0.025, 0.01
_DROPOUT_LOG_ENERGY = -7.0  # far below the quietest 16-bit signal


@dataclass(frozen=True)
class MfccFrontEnd(FrontEnd):
    sample_rate: int
    speech_only: bool = True
    coefficients = DIMENSIONS // 3
    pre_emphasis = 0.97
    remove_mean = True

    @property
    def window_samples(self) -> int:
        return round(self.sample_rate * _WINDOW_SECONDS)

    @property
    def step_samples(self) -> int:
        return round(self.sample_rate * _STEP_SECONDS)

    @cached_property
    def band_hz(self) -> np.ndarray:
        """The frame's whole energy comes last, and counts as no band."""
        return mel_corners(0, self._highest_hz, _FILTERS)[1:-1]

    @cached_property
    def cosines(self) -> np.ndarray:
        """The first coefficient is the frame's log energy."""
        order = np.arange(self.coefficients)
        cosines = np.cos(np.pi * order * (np.arange(_FILTERS)[:, None] + 0.5) / _FILTERS) * np.sqrt(2 / _FILTERS)
        return np.vstack([cosines * (1 + _LIFTER / 2 * np.sin(np.pi * order / _LIFTER)) * (order > 0), order == 0])

    @property
    def _highest_hz(self) -> int:
        return min(self.sample_rate // 2, 8000)

    def new_analyser(self) -> Analyser:
        from python_speech_features import fbank

        rate, window = self.sample_rate, self.window_samples
        settings = {"nfft": 1 << (window - 1).bit_length(), "highfreq": self._highest_hz, "preemph": 0}

        def analyse(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            energies = fbank(samples, rate, window / rate, self.frame_seconds, _FILTERS, winfunc=np.hamming, **settings)
            bands = np.log(np.column_stack(energies))
            dropout = bands[:, -1] < _DROPOUT_LOG_ENERGY
            return bands[~dropout], dropout

        return analyse

    def with_deltas(self, cepstra: np.ndarray) -> np.ndarray:
        from python_speech_features import delta

        deltas = delta(cepstra, self.DELTA_REACH // 2)
        return np.hstack([cepstra, deltas, delta(deltas, self.DELTA_REACH // 2)])
