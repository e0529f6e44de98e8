"""The front end of models trained here: the MFCCs of python_speech_features.

That library is slow to import and the default model does without it, so it is imported where it is used.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from acoustic.audio.raw import MAX_RATE, MIN_RATE
from acoustic.features.front_end import Analyser, FrontEnd, mel_corners

DIMENSIONS = 39
SPLICED_DIMENSIONS = DIMENSIONS // 3 * (2 * FrontEnd.DELTA_REACH + 1)
_FILTERS = 26
_LIFTER = 22
_WINDOW_SECONDS = 0.025
_STEP_SECONDS = 0.01
_DROPOUT_LOG_ENERGY = -7.0  # far below the quietest 16-bit signal


@dataclass(frozen=True)
class MfccFrontEnd(FrontEnd):
    sample_rate: int
    speech_only: bool = True
    projection: Sequence[Sequence[float]] = ()  # rows that turn spliced cepstra into features, in place of deltas
    restoration: Sequence[Sequence[float]] = ()  # features times this are the best guess at those cepstra
    coefficients = DIMENSIONS // 3
    pre_emphasis = 0.97
    remove_mean = True

    @property
    def window_samples(self) -> int:
        return round(self.sample_rate * _WINDOW_SECONDS)

    @property
    def step_samples(self) -> int:
        return round(self.sample_rate * _STEP_SECONDS)

    def is_usable(self) -> bool:
        """Return whether settings that come from a file are within the limits."""
        matrices = [np.array(matrix, float) for matrix in (self.projection, self.restoration) if self.projection]
        fit = all(
            matrix.shape == (DIMENSIONS, SPLICED_DIMENSIONS) and np.abs(matrix).max() < 1e4 for matrix in matrices
        )
        return fit and MIN_RATE <= self.sample_rate <= MAX_RATE

    def cepstral_covariance(self, covariance: np.ndarray) -> np.ndarray | None:
        if not self.projection:
            return super().cepstral_covariance(covariance)
        middle = np.array(self.restoration).reshape(DIMENSIONS, -1, self.coefficients)[:, self.DELTA_REACH]
        return np.asarray(middle.T @ covariance @ middle)

    def on_features(self, matrix: np.ndarray) -> np.ndarray:
        if not self.projection:
            return matrix
        return np.asarray(self.restoration @ np.kron(np.eye(2 * self.DELTA_REACH + 1), matrix) @ self._projection)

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

        rate = self.sample_rate
        window = self.window_samples
        settings = {"nfft": 1 << (window - 1).bit_length(), "highfreq": self._highest_hz, "preemph": 0}

        def analyse(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            energies = fbank(samples, rate, window / rate, self.frame_seconds, _FILTERS, winfunc=np.hamming, **settings)
            bands = np.log(np.column_stack(energies))
            dropout = bands[:, -1] < _DROPOUT_LOG_ENERGY
            return bands[~dropout], dropout

        return analyse

    def with_deltas(self, cepstra: np.ndarray) -> np.ndarray:
        if self.projection:
            return np.asarray(spliced(cepstra) @ self._projection)
        deltas = slopes(cepstra)
        return np.hstack([cepstra, deltas, slopes(deltas)])

    @cached_property
    def _projection(self) -> np.ndarray:
        return np.array(self.projection, np.float32).T


def spliced(cepstra: np.ndarray) -> np.ndarray:
    """Return each frame side by side with its neighbours, repeating the edge frames."""
    reach = FrontEnd.DELTA_REACH
    padded = np.pad(cepstra, ((reach, reach), (0, 0)), mode="edge")
    return np.hstack([padded[shift : shift + len(cepstra)] for shift in range(2 * reach + 1)])


def slopes(values: np.ndarray) -> np.ndarray:
    """Return the deltas of python_speech_features, whose own loop over the frames would take most of training."""
    reach = FrontEnd.DELTA_REACH // 2
    padded = np.pad(values.astype(np.float64), ((reach, reach), (0, 0)), mode="edge")
    steps = range(-reach, reach + 1)
    total = sum(step * padded[reach + step :][: len(values)] for step in steps)
    return np.asarray(total / sum(step**2 for step in steps), values.dtype)
