"""A model as recognition runs it: from samples on the int16 scale to blocks of scores that kernels may trust."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

import numpy as np

from acoustic.audio.reading import FULL_SCALE, MAX_RATE, MIN_RATE
from acoustic.audio.segments import Trimming
from acoustic.gmm.model import GaussianModel, GaussianScorer
from acoustic.hmm import HmmSet
from acoustic.model import ScoreModel
from vinsa_support.errors import VinsaError, require

LiveScores = Callable[[np.ndarray, bool], Iterable[np.ndarray]]  # from more samples, and whether they are the last

_LEAST_SCORE = -1e4  # below a frame's best. It stands for -inf, which could leave the search with no path at all.
_MAX_SCORE = 1e6  # beyond this, float32 loses the differences between paths
_BEFORE_SECONDS, _NEW_SECONDS, _AFTER_SECONDS = 1.6, 0.6, 0.4  # of the audio that a stream scores at once


class Scorer(Protocol):
    sample_rate: int
    frame_seconds: float
    trimming: Trimming

    def blocks(self, samples: np.ndarray) -> Iterable[np.ndarray]:
        """Each block is `float32[frames, columns]`, and may share its buffer with the next."""
        ...

    def live(self) -> LiveScores: ...


def scorer_of(model: ScoreModel) -> Scorer:
    return GaussianScorer(model) if type(model) is GaussianModel else CheckedScorer(model)


class CheckedScorer:
    """For a model from outside, of which nothing is taken on trust."""

    trimming = Trimming.QUIET

    def __init__(self, model: ScoreModel) -> None:
        self._model, name = model, type(model).__name__
        for attribute in "sample_rate", "frame_seconds", "hmms":
            require(hasattr(model, attribute), f"{name} has no `{attribute}`. Set it, as ScoreModel describes.")
        self.sample_rate, self.frame_seconds, hmms = model.sample_rate, model.frame_seconds, model.hmms
        require(MIN_RATE <= self.sample_rate <= MAX_RATE, f"{name}.sample_rate must be {MIN_RATE:,} to {MAX_RATE:,}.")
        require(0.001 <= self.frame_seconds <= 1, f"{name}.frame_seconds must be from 0.001 to 1.")
        require(
            isinstance(hmms, HmmSet) and hmms.is_consistent(),
            f"The parts of {name}.hmms do not fit together. Make it with HmmSet.context_free, or check its arrays.",
        )
        require(
            all(len(own) and all(0 <= phone < len(hmms.phones) for phone in own) for own in model.noises.values()),
            f"Each of {name}.noises needs the numbers of phones that the model has.",
        )

    def blocks(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        scores = self._model.score(samples / np.float32(FULL_SCALE)) if len(samples) else iter(())
        for block in scores if isinstance(scores, Iterator) else [scores]:
            checked = checked_scores(block, self._model.hmms.columns, f"The scores of {type(self._model).__name__}")
            yield np.maximum(checked, checked.max(axis=1, keepdims=True) + np.float32(_LEAST_SCORE))

    def live(self) -> LiveScores:
        return WindowedScores(self).push


def checked_scores(scores: Any, columns: int, name: str) -> np.ndarray:
    """`float32[frames, columns]` from an array or tensor of any float type, with a batch axis of one or without."""
    try:
        array = np.asarray(scores.detach().cpu().float() if hasattr(scores, "detach") else scores)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind != "f" and array.dtype.name != "bfloat16":
        raise VinsaError(f"{name} must be an array of floats, [frames, {columns}]; not of {array.dtype}.")
    shape = list(array.shape)
    if array.ndim == 3 and 1 in shape[:2]:
        array = array.reshape(shape[0] * shape[1], shape[2])
    if array.ndim != 2:
        raise VinsaError(f"{name} have the shape {shape}. Give one utterance at a time, as [frames, {columns}].")
    if array.shape[1] != columns:
        remedy = "Transpose them" if len(array) == columns else "Check that they come from this model"
        raise VinsaError(f"{name} have the shape {shape}, where [frames, {columns}] is needed. {remedy}.")
    with np.errstate(over="ignore"):
        array = np.ascontiguousarray(array, np.float32)
    if len(bad := np.flatnonzero(~(np.abs(array.max(axis=1)) < _MAX_SCORE))):
        raise VinsaError(f"{name} have a NaN, or no finite best, in frame {bad[0]}. Check the model and its input.")
    return array


class WindowedScores:
    """Streams a model that scores only whole clips, by giving it each new part with some audio on either side."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer, self._step = scorer, scorer.frame_seconds * scorer.sample_rate
        self._samples = np.zeros(0, np.float32)
        self._first_frame = self._next_frame = 0  # that at which the samples start, and the first not yet given

    def push(self, samples: np.ndarray, last: bool) -> list[np.ndarray]:
        self._samples = np.concatenate([self._samples, samples])
        before, new, after = (
            max(round(own / self._scorer.frame_seconds), 1) for own in (_BEFORE_SECONDS, _NEW_SECONDS, _AFTER_SECONDS)
        )
        given, held = self._next_frame - self._first_frame, int(len(self._samples) / self._step)
        if not last and held < given + new + after:
            return []
        blocks = [block.copy() for block in self._scorer.blocks(self._samples)]
        fresh = [np.concatenate(blocks)[given : None if last else held - after]] if blocks else []
        self._next_frame += sum(map(len, fresh))
        first_frame = max(self._next_frame - before, 0)
        self._samples = self._samples[round(first_frame * self._step) - round(self._first_frame * self._step) :]
        self._first_frame = first_frame
        return fresh
