"""The Sphinx front end: mel cepstra with optional noise suppression, mean removal and deltas."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from acoustic.features import Features, with_deltas
from acoustic.sphinx.noise import NoiseSuppressor

_PIECE_SAMPLES = 1 << 15  # keeps the spectra in cache
_LOG_FLOOR = 1e-4
_BLANK_ENERGY = 1e-3  # far below the quietest 16-bit signal


@dataclass(frozen=True)
class SphinxFrontEnd:
    """The defaults are those that apply where a model's `feat.params` is silent."""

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

    @property
    def frame_seconds(self) -> float:
        return self._shift / self.sample_rate

    def features(self, blocks: Iterable[np.ndarray]) -> Features:
        cepstra, blank = self.cepstra(blocks)
        audible = cepstra[cepstra[:, 0] >= 0]
        if self.remove_mean and len(cepstra):
            cepstra -= (audible if len(audible) else cepstra).mean(axis=0, dtype=np.float64)
        vectors = np.zeros((len(blank), 3 * self.coefficients), np.float32)
        vectors[~blank] = with_deltas(cepstra)
        return Features(vectors, blank)

    def cepstra(self, blocks: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Return the cepstra of the frames that are not digital silence, and a mask of those that are."""
        suppressor = NoiseSuppressor(self.filters)
        cepstra, blank = [np.zeros((0, self.coefficients), np.float32)], [np.zeros(0, bool)]
        for frames in self._frames(blocks):
            spectra = np.fft.rfft(frames * self._window, self._fft_size)
            energies = (spectra.real**2 + spectra.imag**2) @ self._filterbank
            blank.append(energies.max(axis=1) < _BLANK_ENERGY)
            energies = energies[~blank[-1]]
            if self.remove_noise:
                suppressor.apply(energies)
            cepstra.append((np.log(energies + _LOG_FLOOR) @ self._cosines).astype(np.float32))
        return np.concatenate(cepstra), np.concatenate(blank)

    def _frames(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Yield pre-emphasised, overlapping frames, and last a zero-padded one for what is left."""
        size = len(self._window)
        pending, previous = np.zeros(0), np.zeros(1)
        for block in (piece for whole in blocks for piece in np.array_split(whole, 1 + len(whole) // _PIECE_SAMPLES)):
            samples = np.concatenate([previous, block])
            pending = np.concatenate([pending, samples[1:] - self.pre_emphasis * samples[:-1]])
            previous = samples[-1:]
            if len(pending) >= size:
                frames = sliding_window_view(pending, size)[:: self._shift]
                yield frames
                pending = pending[len(frames) * self._shift :]
        if len(pending):
            yield np.pad(pending, (0, size - len(pending)))[None]

    @property
    def _shift(self) -> int:
        return int(self.sample_rate / self.frame_rate + 0.5)

    @cached_property
    def _window(self) -> np.ndarray:
        return np.hamming(int(self.window_seconds * self.sample_rate + 0.5))

    @property
    def _fft_size(self) -> int:
        return self.fft_size or 1 << (len(self._window) - 1).bit_length()

    @cached_property
    def _filterbank(self) -> np.ndarray:
        """`[FFT bin, filter]`: triangles of unit area, evenly spaced in mel, with corners on bins."""
        bin_hz = self.sample_rate / self._fft_size
        lowest, highest = np.log10(1 + np.array([self.lowest_hz, self.highest_hz]) / 700)
        corners = 700 * (10 ** np.linspace(lowest, highest, self.filters + 2) - 1)
        corners = np.floor(corners / bin_hz + 0.5) * bin_hz
        left, peak, right = corners[:-2], corners[1:-1], corners[2:]
        hz = np.arange(self._fft_size // 2 + 1)[:, None] * bin_hz
        rising = (hz - left) / np.maximum(peak - left, bin_hz)
        falling = (right - hz) / np.maximum(right - peak, bin_hz)
        return np.maximum(np.minimum(rising, falling), 0) * 2 / np.maximum(right - left, bin_hz)

    @cached_property
    def _cosines(self) -> np.ndarray:
        """`[filter, coefficient]`: the cosine transform, with the lifter folded in."""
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
