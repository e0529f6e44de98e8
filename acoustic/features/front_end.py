"""What front ends share: framing, and the features that they give the scorer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from acoustic.audio.segments import Trimming

_PIECE_SAMPLES = 1 << 16  # keeps the work in cache

# From pre-emphasised samples that make whole frames to the log energies in the bands of those frames that are not
# digital silence, and a mask of those that are. It may remember earlier calls.
Analyser = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
Passband = tuple[int, int]  # the first band that the audio has, and one past the last


class Features(NamedTuple):
    vectors: np.ndarray  # float32[frames, dimensions]
    dropout: np.ndarray  # bool[frames]: digital silence, which no model has seen. These vectors are zero.
    passband: Passband | None = None  # if the audio lacks some bands


def transformed(vectors: np.ndarray, transform: np.ndarray) -> np.ndarray:
    """Apply `[A b]`."""
    return np.asarray(vectors @ transform[:, :-1].T + transform[:, -1], np.float32)


class FrontEnd(ABC):
    """Log energies in mel bands, their cepstra, and two orders of deltas. `normalizer.py` removes the mean."""

    sample_rate: int
    coefficients: int
    pre_emphasis: float
    remove_mean: bool
    speech_only = True  # False where a model was trained on the mean of every frame, so that silence must count too
    trusts_typical_mean = False  # True where it was trained on whole sentences, whose mean one word cannot show
    projection: Sequence[Sequence[float]] = ()  # the rows of an LDA matrix, if one makes the features
    DELTA_REACH = 4  # frames on each side that any front end's deltas may use

    @property
    @abstractmethod
    def window_samples(self) -> int: ...

    @property
    @abstractmethod
    def step_samples(self) -> int: ...

    @property
    @abstractmethod
    def band_hz(self) -> np.ndarray:
        """The middle of each band."""

    @property
    @abstractmethod
    def cosines(self) -> np.ndarray:
        """The matrix, `[band, coefficient]`, that turns log energies into cepstra."""

    @abstractmethod
    def new_analyser(self) -> Analyser: ...

    @abstractmethod
    def with_deltas(self, cepstra: np.ndarray) -> np.ndarray: ...

    def audible(self, bands: np.ndarray) -> np.ndarray:
        """Return the frames that may count in a mean."""
        return np.ones(len(bands), bool)

    @property
    def dimensions(self) -> int:
        return 3 * self.coefficients

    def cepstral_covariance(self, covariance: np.ndarray) -> np.ndarray | None:
        """Return the covariance of the cepstra, from that of the first stream's features.

        None if they do not tell it, so that no band can be filled in.
        """
        return covariance[: self.coefficients, : self.coefficients]

    def on_features(self, matrix: np.ndarray) -> np.ndarray:
        """Return what a matrix on the cepstra does to each run of that many features, or else to all of them."""
        return matrix

    @property
    def edge_frames(self) -> int:
        """The number of frames before and after the speech that count in the mean, so that padding changes nothing."""
        return 15

    @property
    def trimming(self) -> Trimming:
        return Trimming.FULL if self.speech_only else Trimming.NONE

    @property
    def frame_seconds(self) -> float:
        return self.step_samples / self.sample_rate

    def bands(self, blocks: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Return what an `Analyser` gives, for blocks of samples on the int16 scale. Block sizes change nothing."""
        framer = Framer(self)
        analyse = self.new_analyser()
        parts = [(np.zeros((0, len(self.cosines))), np.zeros(0, bool))]
        for block in blocks:
            spans = (framer.take(piece) for piece in np.array_split(block, 1 + len(block) // _PIECE_SAMPLES))
            parts += [analyse(span) for span in spans if len(span)]
        last = framer.rest()
        if len(last):
            parts.append(analyse(last))
        bands, dropout = map(np.concatenate, zip(*parts, strict=True))
        return bands, dropout


class Framer:
    """Pre-emphasises samples as they come, and hands them on once they make whole frames."""

    def __init__(self, front_end: FrontEnd) -> None:
        self._front_end = front_end
        self._pending = np.zeros(0)
        self._previous = np.zeros(1)

    def take(self, block: np.ndarray) -> np.ndarray:
        window = self._front_end.window_samples
        step = self._front_end.step_samples
        samples = np.concatenate([self._previous, block])
        pending = np.concatenate([self._pending, samples[1:] - self._front_end.pre_emphasis * samples[:-1]])
        frames = max((len(pending) - window) // step + 1, 0)
        self._pending = pending[frames * step :]
        self._previous = samples[-1:]
        return pending[: (frames - 1) * step + window if frames else 0]

    def rest(self) -> np.ndarray:
        """Return what is left at the end, as one frame padded with zeros."""
        missing = self._front_end.window_samples - len(self._pending) if len(self._pending) else 0
        last = np.concatenate([self._pending, np.zeros(missing)])
        self._pending = np.zeros(0)
        return last


def mel_corners(lowest_hz: float, highest_hz: float, filters: int) -> np.ndarray:
    """Return the frequencies at which triangular filters start, peak and end."""
    lowest, highest = np.log10(1 + np.array([lowest_hz, highest_hz]) / 700)
    return np.asarray(700 * (10 ** np.linspace(lowest, highest, filters + 2) - 1))
