"""The Sphinx front end: mel cepstra with optional noise suppression, mean removal and deltas."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from acoustic.audio.spectra import Spectra
from acoustic.features.front_end import Analyser, FrontEnd, mel_corners
from acoustic.sphinx.noise import NoiseSuppressor

LOG_FLOOR = 1e-4
_DROPOUT_ENERGY = 1e-3  # far below the quietest 16-bit signal


@dataclass(frozen=True)
class SphinxFrontEnd(FrontEnd):
    """The defaults are those that apply where a model's `feat.params` is silent, but see `read_front_end` on noise."""

    sample_rate: int = 16000
    frame_rate: int = 100
    window_seconds: float = 0.025625
    fft_size: int = 0  # 0: the least power of two that holds the window
    pre_emphasis: float = 0.97
    filters: int = 40
    lowest_hz: float = 133.33334
    highest_hz: float = 6855.4976
    coefficients: int = 13
    transform: str = "legacy"  # or "dct", or "htk"
    lifter: int = 0
    remove_noise: bool = False
    remove_mean: bool = True
    round_filters: bool = True
    remove_dc: bool = False
    layout: str = "1s_c_d_dd"  # or "s2_4x"
    projection: Sequence[Sequence[float]] = ()  # the rows of an LDA matrix, applied after the deltas
    trusts_typical_mean = True

    @property
    def edge_frames(self) -> int:
        """Models with the older transform, such as CMU's for AN4, expect more silence in the mean."""
        return 50 if self.transform == "legacy" else super().edge_frames

    @property
    def dimensions(self) -> int:
        return len(self.projection) or self.unprojected_dimensions

    @property
    def unprojected_dimensions(self) -> int:
        return 4 * self.coefficients - 1 if self.layout == "s2_4x" else 3 * self.coefficients

    def cepstral_covariance(self, covariance: np.ndarray) -> np.ndarray | None:
        if self.layout == "s2_4x":
            return None
        return super().cepstral_covariance(
            self._restoration.T @ covariance @ self._restoration if self.projection else covariance
        )

    def on_features(self, matrix: np.ndarray) -> np.ndarray:
        if not self.projection:
            return matrix
        return np.asarray(self._restoration @ np.kron(np.eye(3), matrix) @ self._projection)

    @cached_property
    def _restoration(self) -> np.ndarray:
        """Features times this are about the cepstra and deltas that they were projected from."""
        return np.linalg.pinv(self._projection)

    @property
    def window_samples(self) -> int:
        return int(self.window_seconds * self.sample_rate + 0.5)

    @property
    def step_samples(self) -> int:
        return int(self.sample_rate / self.frame_rate + 0.5)

    def new_analyser(self) -> Analyser:
        suppressor = NoiseSuppressor(self.filters)

        def analyse(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            energies = self._spectra.of(samples)
            dropout = energies.max(axis=1) < _DROPOUT_ENERGY
            energies = np.ascontiguousarray(energies[~dropout] if dropout.any() else energies, np.float64)
            if self.remove_noise:
                suppressor.apply(energies)
            return np.log(energies + LOG_FLOOR), dropout

        return analyse

    def audible(self, bands: np.ndarray) -> np.ndarray:
        return np.asarray(bands @ self.cosines[:, 0] >= 0)

    @cached_property
    def band_hz(self) -> np.ndarray:
        return mel_corners(self.lowest_hz, self.highest_hz, self.filters)[1:-1]

    def with_deltas(self, cepstra: np.ndarray) -> np.ndarray:
        """Append c[t+2] - c[t-2] and its difference between t+1 and t-1, repeating the edge frames.

        `s2_4x` also has c[t+4] - c[t-4], and gives the energy a stream of its own.
        """
        padded = cepstra.take(np.arange(-4, len(cepstra) + 4), axis=0, mode="clip")
        deltas = padded[5:-1] - padded[1:-5]
        parts = [cepstra, deltas[1:-1], deltas[2:] - deltas[:-2]]
        if self.layout == "s2_4x":
            static, first, second, slow = (part[:, 1:] for part in (*parts, padded[8:] - padded[:-8]))
            parts = [static, first, slow, *(part[:, :1] for part in parts), second]
        return np.hstack(parts) @ self._projection if self.projection else np.hstack(parts)

    @cached_property
    def _projection(self) -> np.ndarray:
        return np.array(self.projection, np.float32).T

    @property
    def _fft_size(self) -> int:
        return self.fft_size or 1 << (self.window_samples - 1).bit_length()

    @cached_property
    def _spectra(self) -> Spectra:
        window = np.hamming(self.window_samples)
        return Spectra(window, self.step_samples, self._fft_size, self._filterbank, self.remove_dc)

    @property
    def _filterbank(self) -> np.ndarray:
        """The mel filters as `[FFT bin, filter]`: triangles of unit area, evenly spaced in mel."""
        bin_hz = self.sample_rate / self._fft_size
        corners = mel_corners(self.lowest_hz, self.highest_hz, self.filters)
        narrowest = 1e-9
        if self.round_filters:
            corners = np.floor(corners / bin_hz + 0.5) * bin_hz
            narrowest = bin_hz
        left = corners[:-2]
        peak = corners[1:-1]
        right = corners[2:]
        hz = np.arange(self._fft_size // 2 + 1)[:, None] * bin_hz
        rising = (hz - left) / np.maximum(peak - left, narrowest)
        falling = (right - hz) / np.maximum(right - peak, narrowest)
        return np.asarray(np.maximum(np.minimum(rising, falling), 0) * 2 / np.maximum(right - left, narrowest), "f4")

    @cached_property
    def cosines(self) -> np.ndarray:
        """The lifter is folded in."""
        order = np.arange(self.coefficients)
        cosines = np.cos(np.pi * order * (np.arange(self.filters)[:, None] + 0.5) / self.filters)
        if self.transform == "legacy":
            cosines /= self.filters
            cosines[0] /= 2
        else:
            cosines *= np.sqrt(2 / self.filters)
            if self.transform == "dct":
                cosines[:, 0] /= np.sqrt(2)
        if self.lifter:
            cosines *= 1 + self.lifter // 2 * np.sin(np.pi * order / self.lifter)
        return cosines
