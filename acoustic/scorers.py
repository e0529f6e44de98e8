"""A model as recognition runs it: from samples on the int16 scale to blocks of scores that kernels may trust."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from numbers import Real
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from acoustic.audio.raw import FULL_SCALE, MAX_RATE, MIN_RATE
from acoustic.audio.reading import warn_of_missing_band
from acoustic.audio.segments import Trimming
from acoustic.hmm import HmmSet
from acoustic.model import ScoreModel, score_array
from acoustic.neural.model import CtcModel
from acoustic.neural.scores import as_logs, with_checked_blank
from acoustic.score_store import ScoreStore
from vinsa_support.errors import VinsaError, option, require

LiveScores = Callable[[np.ndarray, bool], Iterable[np.ndarray]]  # from more samples, and whether they are the last

_TELEPHONE_HZ = 4000
_MISSING_SHARE = 1e-7  # of the power
_LEAST_SCORE = -1e4  # below a frame's best. It stands for -inf, which could leave the search with no path at all.
_MAX_SCORE = 1e6  # beyond this, float32 loses the differences between paths
_WINDOW, _PROMPT_WINDOW = (1.6, 0.6, 0.4), (1.2, 0.1, 0.16)  # seconds that a stream scores at once: old, new and later


class Scorer(Protocol):
    sample_rate: int
    frame_seconds: float
    trimming: Trimming
    streams_exactly: bool  # if not, its live scores only guide a stream, and each utterance is scored again

    def blocks(self, samples: np.ndarray) -> Iterable[np.ndarray]:
        """Each block is `float32[frames, columns]`, and may share its buffer with the next."""
        ...

    def live(self, prompt: bool = False) -> LiveScores:
        """Return a function that scores live audio.

        `prompt` scores come within a quarter of a second, and are a little worse for it.
        """
        ...

    def keep_scores(self, folder: Path) -> None:
        """Keep the scores in a folder from now on, so that the same audio is not scored again."""
        ...


class CheckedScorer(ABC):
    """For a model from outside, of which nothing is taken on trust."""

    trimming = Trimming.QUIET
    streams_exactly = False
    _store: ScoreStore | None = None

    def __init__(self, model: ScoreModel) -> None:
        self._model = model
        name = type(model).__name__
        for attribute in "sample_rate", "frame_seconds":
            require(isinstance(getattr(model, attribute, None), Real), f"Set {name}.{attribute} to a number.")
        self.sample_rate = model.sample_rate
        self.frame_seconds = model.frame_seconds
        require(MIN_RATE <= self.sample_rate <= MAX_RATE, f"{name}.sample_rate must be {MIN_RATE:,} to {MAX_RATE:,}.")
        require(0.001 <= self.frame_seconds <= 1, f"A frame must last 0.001 to 1 s, not {self.frame_seconds}.")

    @abstractmethod
    def checked(self, scores: Any, name: str) -> np.ndarray: ...

    def blocks(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        return self._store.blocks(samples, self._computed_blocks) if self._store else self._computed_blocks(samples)

    def keep_scores(self, folder: Path) -> None:
        self._store = ScoreStore(folder, lambda scores: self.checked(scores, "The kept scores"))

    def _computed_blocks(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        _check_band(samples, self.sample_rate)
        scores = self._model.score(samples / np.float32(FULL_SCALE)) if len(samples) else iter(())
        for block in scores if isinstance(scores, Iterator) else [scores]:
            yield self.checked(block, f"The scores of {type(self._model).__name__}")

    def live(self, prompt: bool = False) -> LiveScores:
        return WindowedScores(self, _PROMPT_WINDOW if prompt else _WINDOW).push


class HmmScorer(CheckedScorer):
    def __init__(self, model: ScoreModel) -> None:
        super().__init__(model)
        hmms = getattr(model, "hmms", None)
        name = type(model).__name__
        require(
            isinstance(hmms, HmmSet) and hmms.is_consistent(),
            f"The parts of {name}.hmms do not fit together. Make it with HmmSet.context_free, or check its arrays.",
        )
        require(
            all(
                len(phones) and all(0 <= phone < len(model.hmms.phones) for phone in phones)
                for phones in model.noises.values()
            ),
            f"Each of {name}.noises needs the numbers of phones that the model has.",
        )

    def checked(self, scores: Any, name: str) -> np.ndarray:
        array = checked_scores(scores, self._model.hmms.columns, name, "Check that they come from this model")
        return np.asarray(np.maximum(array, array.max(axis=1, keepdims=True) + np.float32(_LEAST_SCORE)))


class CtcScorer(CheckedScorer):
    def __init__(self, model: CtcModel) -> None:
        super().__init__(model)
        self.tokens = model.tokens

    def checked(self, scores: Any, name: str) -> np.ndarray:
        array = score_array(scores)
        columns = len(self.tokens.names)
        found_columns = array.shape[1] if array.ndim == 2 else columns
        lacking = columns - found_columns if 0 < columns - found_columns <= self.tokens.optional else 0
        remedy = f"There is a column for each token and the blank; check the tokens and {option('blank')}"
        logs = as_logs(checked_scores(array, columns - lacking, name, remedy))
        if lacking:
            logs = np.pad(logs, ((0, 0), (0, lacking)), constant_values=-np.inf)
        return with_checked_blank(logs, self.tokens, name)


def _check_band(samples: np.ndarray, rate: int) -> None:
    """Warn if audio that a model of the whole band is to hear came through a telephone."""
    if rate >= 3 * _TELEPHONE_HZ and len(samples) > rate // 2:
        opening = samples[: 4 * rate]
        power = np.abs(np.fft.rfft(opening * np.hanning(len(opening)))) ** 2
        if power[round(1.1 * _TELEPHONE_HZ / rate * len(opening)) :].sum() < _MISSING_SHARE * power.sum():
            warn_of_missing_band(_TELEPHONE_HZ)


def checked_scores(scores: Any, columns: int, name: str, width_remedy: str) -> np.ndarray:
    """Return `float32[frames, columns]` from an array or tensor of any float type, with or without a batch axis."""
    array = score_array(scores)
    if array.dtype.kind != "f" and array.dtype.name != "bfloat16":
        raise VinsaError(f"{name} must be an array of floats, [frames, {columns}]; not of {array.dtype}.")
    shape = list(array.shape)
    if array.ndim != 2:
        raise VinsaError(f"{name} have the shape {shape}. Give one utterance at a time, as [frames, {columns}].")
    if array.shape[1] != columns:
        remedy = "Transpose them" if len(array) == columns else width_remedy
        raise VinsaError(f"{name} have the shape {shape}, where [frames, {columns}] is needed. {remedy}.")
    with np.errstate(over="ignore"):
        array = np.ascontiguousarray(array, np.float32)
    bad = np.flatnonzero(~(np.abs(array.max(axis=1)) < _MAX_SCORE))
    if len(bad):
        raise VinsaError(f"{name} have a NaN, or no finite best, in frame {bad[0]}. Check the model and its input.")
    return array


class WindowedScores:
    """Streams a model that scores only whole clips, by giving it each new part with some audio on either side."""

    def __init__(self, scorer: Scorer, window: tuple[float, ...] = _WINDOW) -> None:
        self._window = [max(round(seconds / scorer.frame_seconds), 1) for seconds in window]
        self._scorer = scorer
        self._step = scorer.frame_seconds * scorer.sample_rate
        self._samples = np.zeros(0, np.float32)
        self._first_frame = self._next_frame = 0  # that at which the samples start, and the first not yet given

    def push(self, samples: np.ndarray, last: bool) -> list[np.ndarray]:
        self._samples = np.concatenate([self._samples, samples])
        before, new, after = self._window
        given = self._next_frame - self._first_frame
        held = int(len(self._samples) / self._step)
        if not last and held < given + new + after:
            return []
        blocks = [block.copy() for block in self._scorer.blocks(self._samples)]
        fresh = [np.concatenate(blocks)[given : None if last else held - after]] if blocks else []
        if last:  # any further audio is another utterance
            self._samples = self._samples[:0]
            self._first_frame = self._next_frame = 0
            return fresh
        self._next_frame += sum(map(len, fresh))
        first_frame = max(self._next_frame - before, 0)
        self._samples = self._samples[round(first_frame * self._step) - round(self._first_frame * self._step) :]
        self._first_frame = first_frame
        return fresh
