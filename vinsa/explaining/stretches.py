"""Giving each stretch of an utterance's errors one cause, by scoring the hypothesis with that stretch put right."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from decoder.passes.second_passes import History
from decoder.wer.edits import Pair
from vinsa.explaining.findings import Scores, Stretch
from vinsa.explaining.forcing import Forcer
from vinsa.families.sources import ScoredSegment
from vinsa.results import Transcript

_CONTEXT_WORDS = 3
_ROUNDING = 0.05  # in nats, by which two searches of the same sounds may differ


class Evidence(NamedTuple):
    """All that is known of one decoded utterance."""

    transcript: Transcript
    pairs: list[Pair]
    segments: Sequence[ScoredSegment]
    histories: Sequence[History]  # what the session remembered at the start of each segment


class Examination:
    """Finds the causes in one utterance."""

    def __init__(self, evidence: Evidence, forcer: Forcer) -> None:
        self._evidence = evidence
        self._forcer = forcer
        self._pairs = evidence.pairs
        self._times = _pair_times(evidence)
        ends = [segment.end for segment in evidence.segments[:-1]]
        self._segment_of = [bisect_right(ends, (start + end) / 2) for start, end in self._times]
        self._blocks = lru_cache(3)(self._segment_blocks)
        self._scores = lru_cache(2)(self._scores_of)

    def stretches(self) -> Iterator[Stretch]:
        first = 0
        for is_wrong, run in groupby(self._pairs, lambda pair: pair[0] != pair[1]):
            stop = first + len(list(run))
            if is_wrong:
                yield self._stretch(first, stop)
            first = stop

    def _stretch(self, first: int, stop: int) -> Stretch:
        said = _side(self._pairs[first:stop], 0)
        missing = [*self._forcer.unlisted(said), *self._forcer.unpronounced(said)]
        right, wrong = (None, None) if missing else self._rival_scores(first, stop)
        return Stretch(
            id=self._evidence.transcript.id,
            start=self._times[first][0],
            end=self._times[stop - 1][1],
            reference=" ".join(said),
            hypothesis=" ".join(_side(self._pairs[first:stop], 1)),
            before=" ".join(_side(self._pairs[max(first - _CONTEXT_WORDS, 0) : first], 0)),
            after=" ".join(_side(self._pairs[stop : stop + _CONTEXT_WORDS], 0)),
            errors=stop - first,
            cause=self._cause(right, wrong) if right and wrong else "vocabulary",
            missing=tuple(dict.fromkeys(missing)),
            reference_scores=right,
            hypothesis_scores=wrong,
        )

    def _cause(self, right: Scores, wrong: Scores) -> str:
        if self._forcer.knows_lm_scores and sum(right) > sum(wrong) + _ROUNDING:
            return "search"
        if self._evidence.transcript.matched is False:  # all the words were refused, and `wrong` is the best guess
            return "language" if right.language == -np.inf else "acoustic"
        favours_reference = right.acoustic > -np.inf and right.acoustic >= wrong.acoustic - _ROUNDING
        return "language" if favours_reference else "acoustic"

    def _rival_scores(self, first: int, stop: int) -> tuple[Scores, Scores]:
        """Return the scores with a stretch put right, and as it was decoded, over the segments that it may touch."""
        segments = self._segments_around(first, stop)
        places = [place for place, number in enumerate(self._segment_of) if number in segments or first <= place < stop]
        window = self._pairs[places[0] : places[-1] + 1]
        guess = self._evidence.transcript.guess
        decoded = guess.text.split() if guess else _side(window, 1)
        corrected = [
            *_side(self._pairs[places[0] : first], 1),
            *_side(self._pairs[first:stop], 0),
            *_side(self._pairs[stop : places[-1] + 1], 1),
        ]
        wrong = self._scores(tuple(decoded), segments)
        right = self._scores(tuple(corrected), segments)
        if right.language == -np.inf:  # a grammar may allow the reference only as a whole
            right = self._scores(tuple(_side(window, 0)), segments)
        return right, wrong

    def _segments_around(self, first: int, stop: int) -> range:
        low = self._segment_of[first - 1] if first else 0
        high = self._segment_of[stop] if stop < len(self._pairs) else len(self._evidence.segments) - 1
        return range(low, high + 1)

    def _scores_of(self, words: tuple[str, ...], segments: range) -> Scores:
        blocks = (block for number in segments for block in self._blocks(number))
        return self._forcer.scores(words, blocks, self._evidence.histories[segments.start])

    def _segment_blocks(self, number: int) -> list[np.ndarray]:
        return [np.array(block) for block in self._evidence.segments[number].scores()]


def _side(pairs: Sequence[Pair], side: int) -> list[str]:
    return [word for pair in pairs if (word := pair[side]) is not None]


def _pair_times(evidence: Evidence) -> list[tuple[float, float]]:
    """Return when each pair was heard. A deletion lies where the word before it ends."""
    words = evidence.transcript.words
    count = len(_side(evidence.pairs, 1))  # which differs from that of the words where they were normalised
    times = []
    heard = 0
    end = words[0].start if words else 0.0
    for _, word in evidence.pairs:
        start = end
        if word is not None:
            timed = words[heard * len(words) // count]
            start = timed.start
            end = timed.end
            heard += 1
        times.append((start, end))
    return times
