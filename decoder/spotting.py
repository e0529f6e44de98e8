"""Finding a phrase anywhere in speech: Viterbi over its states, from a free start, against each frame's best score.

A match's loss is the mean over its phones of how far each scores below the best, so it does not grow with the phrase.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from acoustic.alignment.aligned import TranscriptGraph
from acoustic.alignment.graph import NO_WORD, StateGraph
from acoustic.contrast import contrast
from vinsa_support.arrays import logistic
from vinsa_support.kernels.jit import kernel, subkernel

_TOKEN = np.dtype(
    [
        ("score", "f8"),
        ("start", "i8"),
        ("units", "i8"),  # phones or tokens finished
        ("loss", "f8"),  # of those
        ("unit_frames", "i8"),  # of the one under way
        ("unit_loss", "f8"),
        ("word", "i8"),  # the place in the phrase of the word under way
        ("word_units", "i8"),  # and what it has finished
        ("word_loss", "f8"),
        ("weakest", "f8"),  # the highest mean loss of a finished word
    ]
)
_LONG_UNITS = 12  # a longer phrase is held to the same loss, since half of it could match by chance
_LEAST_WORD_UNITS = 2  # a word of one unit, such as `a`, is often swallowed
_LONGEST_SECONDS = 0.6
_USUAL_CONTRAST = 18.0
_HOLD_SECONDS = 0.12  # for which a match waits for a better end
_WAITING_COST = 2.0  # in nats a second, so that a phrase's words are not found far apart


class Scale(NamedTuple):
    """How a kind of model's losses are read."""

    frame_credit: float  # what a frame of the phrase may lose for free, or else the shortest match would win
    is_peaky: bool  # CTC puts a unit's evidence in one frame, so its loss is summed and not averaged
    even_loss: float  # at which the odds would be even, but for luck
    luck: float  # a phrase of n units must do better by this much over the root of n
    spread: float  # the further loss that divides the odds by e
    even_word_loss: float  # of a phrase's weakest word, at which the odds are even however well the others fit

    def confidence(self, loss: np.ndarray, units: np.ndarray, weakest: np.ndarray) -> np.ndarray:
        excess = loss - self.even_loss + self.luck / np.sqrt(np.clip(units, 1, _LONG_UNITS))
        return logistic(-np.maximum(excess, (weakest - self.even_word_loss) / 2) / self.spread)


class Frames(NamedTuple):
    scores: np.ndarray
    column: np.ndarray  # [frame]: that of its best score
    best: np.ndarray
    weight: np.ndarray  # of its losses


def frames_of(scores: np.ndarray, width: int, scale: Scale) -> Frames:
    """Return a block's frames with their weights.

    Where HMM states score much alike, a wrong phone loses little, so its loss counts for more.
    """
    column = scores[:, :width].argmax(axis=1)
    best = scores[np.arange(len(scores)), column]
    if scale.is_peaky:
        return Frames(scores, column, best, np.ones_like(best))
    return Frames(scores, column, best, np.sqrt(_USUAL_CONTRAST / np.maximum(contrast(scores, width, best), 1)))


class Match(NamedTuple):
    start: int  # frames
    stop: int
    confidence: float
    loss: float  # the mean of its units' and its weakest word's, by which rival phrases are compared


class _Phrase(NamedTuple):
    states: StateGraph
    node: np.ndarray  # [state]
    word: np.ndarray  # [state]: its place in the phrase, or NO_WORD
    is_unit: np.ndarray  # [state]: neither a pause nor a boundary
    credit: np.ndarray  # [state]: for each frame in it
    is_peaky: bool
    most_frames: int  # of a unit or a pause


class PhraseSearch:
    def __init__(self, graph: TranscriptGraph, scale: Scale, frame_seconds: float, threshold: float) -> None:
        self._phrase = _phrase_of(graph, scale, frame_seconds)
        self._scale = scale
        self._threshold = threshold
        self._hold = round(_HOLD_SECONDS / frame_seconds)
        self._tokens = np.zeros((2, len(self._phrase.node)), _TOKEN)
        self._tokens["score"] = -np.inf
        self._frames = self._reported_until = 0
        self._waiting: Match | None = None

    def feed(self, frames: Frames) -> Iterator[Match]:
        """Yield the matches that a block settles. Matches come in order, and do not overlap."""
        ends = np.zeros(len(frames.best), _TOKEN)
        first = self._frames
        _advance(self._phrase, self._tokens, frames, first, ends)
        self._frames += len(ends)
        losses = ends["loss"] / np.maximum(ends["units"], 1)
        confidences = self._scale.confidence(losses, ends["units"], ends["weakest"])
        for frame in np.flatnonzero((confidences >= self._threshold) & (ends["score"] > -np.inf)).tolist():
            loss = float(losses[frame] + ends["weakest"][frame]) / 2
            match = Match(int(ends["start"][frame]), first + frame + 1, float(confidences[frame]), loss)
            yield from self._settle(match.stop)
            is_new = match.start + self._hold >= self._reported_until
            if is_new and not (self._waiting and self._waiting.confidence >= match.confidence):
                self._waiting = match
        yield from self._settle(self._frames)

    def finish(self) -> list[Match]:
        return list(self._settle(self._frames + self._hold + 1))

    def _settle(self, frame: int) -> Iterator[Match]:
        if (match := self._waiting) and frame > match.stop + self._hold:
            self._waiting = None
            self._reported_until = match.stop
            yield match


def _phrase_of(graph: TranscriptGraph, scale: Scale, frame_seconds: float) -> _Phrase:
    """Return a phrase's graph. A match starts and ends in a unit, not in the transcript's optional pauses."""
    states = graph.states
    node = np.arange(-1, len(graph.states.column) - 1) // graph.length
    is_unit = np.append(False, graph.word[node[1:]] != NO_WORD)
    is_waiting = ~is_unit | (scale.is_peaky & (np.arange(len(node)) % 2 == 0))  # which adds CTC's blanks
    bare = states._replace(
        weight=np.where((states.source == 0) & ~is_unit[states.targets()], -np.inf, states.weight),
        exit_weight=np.where(is_waiting, -np.inf, states.exit_weight),
    )
    credit = np.where(is_waiting, -_WAITING_COST * frame_seconds, scale.frame_credit)
    return _Phrase(
        bare,
        node,
        np.append(NO_WORD, graph.word[node[1:]]),
        is_unit,
        credit,
        scale.is_peaky,
        round(_LONGEST_SECONDS / frame_seconds),
    )


@kernel
def _advance(phrase: _Phrase, tokens: np.ndarray, frames: Frames, first: int, ends: np.ndarray) -> None:
    """Search a block. `ends` gets the best match that ends in each frame."""
    graph = phrase.states
    for row in range(len(ends)):
        before = tokens[(first + row) & 1]
        after = tokens[(first + row + 1) & 1]
        end = ends[row]
        before[0].score = 0.0
        before[0].start = first + row
        end.score = -np.inf
        for state in range(1, len(after)):
            source = 0
            score = -np.inf
            for edge in range(graph.first_edge[state], graph.first_edge[state + 1]):
                if before[graph.source[edge]].score + graph.weight[edge] > score:
                    source = graph.source[edge]
                    score = before[graph.source[edge]].score + graph.weight[edge]
            after[state] = before[source]
            token = after[state]
            loss = min(frames.weight[row] * (frames.best[row] - frames.scores[row, graph.column[state]]), 100.0)
            token.score = score + phrase.credit[state] - loss
            if phrase.node[source] != phrase.node[state]:
                _finish_unit(phrase, token, source)
                if phrase.is_unit[state] and phrase.word[state] != token.word:
                    _finish_word(token)
                    token.word = phrase.word[state]
            token.unit_frames += 1
            token.unit_loss += loss * (phrase.is_unit[state] or phrase.is_peaky)
            if token.unit_frames > phrase.most_frames:
                token.score = -np.inf
            if token.score + graph.exit_weight[state] > end.score:
                ends[row] = token
                end.score = token.score + graph.exit_weight[state]
                _finish_unit(phrase, end, state)
                _finish_word(end)


@subkernel
def _finish_unit(phrase: _Phrase, token: Any, state: int) -> None:
    loss = token.unit_loss / (1 if phrase.is_peaky else max(token.unit_frames, 1))
    token.loss += loss
    token.word_loss += loss
    token.units += phrase.is_unit[state]
    token.word_units += phrase.is_unit[state]
    token.unit_frames = 0
    token.unit_loss = 0.0


@subkernel
def _finish_word(token: Any) -> None:
    token.weakest = max(token.weakest, token.word_loss / max(token.word_units, _LEAST_WORD_UNITS))
    token.word_units = 0
    token.word_loss = 0.0
