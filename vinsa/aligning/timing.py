"""From aligned frames to timed words and phones with confidences, and to the stretches that disagree."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from acoustic.alignment.aligned import Aligned, Calibration, TranscriptGraph
from acoustic.alignment.graph import NO_WORD
from decoder.lattice.confidence import TimedWord
from decoder.word_times import Timing
from lm.text.script import Written
from vinsa.results import Mismatch, Phone, Word
from vinsa_support.arrays import logistic

_STRAY_SECONDS = 0.5  # the least speech without words that is reported
_LEAST_STRAY = 8  # frames of it
_HOPELESS = 0.05
_LEAST_BAD_WORDS = 4
_MOST_BAD_SHARE = 0.6


class Timed(NamedTuple):
    words: list[Word]
    phones: list[Phone]  # with the silences
    mismatches: list[Mismatch]
    lines: list[int]  # of the text, on which each word stands


def timed(
    script: Sequence[Written],
    graph: TranscriptGraph,
    aligned: Aligned,
    names: Sequence[str],
    calibration: Calibration,
    timing: Timing,
    frame_seconds: float,
    time_of: Callable[[np.ndarray], np.ndarray],
) -> Timed:
    """Return the words and phones. `time_of` gives the time in the recording of a place that is counted in frames."""
    firsts = np.flatnonzero(np.diff(aligned.nodes, prepend=-1))
    stops = np.append(firsts[1:], len(aligned.nodes))
    word_of = aligned.words[firsts]
    losses = np.add.reduceat(np.minimum(aligned.losses, 30), firsts) / (1 if calibration.is_peaky else stops - firsts)
    if calibration.is_peaky:  # the blanks after a word's last token are no part of it
        is_last = np.append(word_of[1:] != word_of[:-1], True)
        stops = np.where(is_last, firsts + np.add.reduceat(aligned.places == 0, firsts), stops)
    seconds = _corrected(
        frame_seconds * firsts, frame_seconds * stops, word_of, timing, frame_seconds * len(aligned.nodes)
    )
    starts = time_of(seconds[0] / frame_seconds).round(3).tolist()
    ends = time_of(seconds[1] / frame_seconds - 1e-3).round(3).tolist()
    confidences = _chance(losses, calibration.even_loss, calibration.phone_scale).tolist()
    phones = [
        Phone(phone=names[unit], start=start, end=end, confidence=confidence)
        for unit, start, end, confidence in zip(
            graph.unit[aligned.nodes[firsts]], starts, ends, confidences, strict=True
        )
    ]
    found = Timed(
        [],
        [phone for phone, word in zip(phones, word_of, strict=True) if word != NO_WORD or not calibration.is_peaky],
        [],
        [],
    )
    next_place = next_frame = 0
    for place, nodes in [*_word_runs(word_of), (len(script), None)]:
        gap = slice(next_frame, firsts[nodes.start] if nodes else len(aligned.nodes))
        start, end = time_of(np.array([gap.start, gap.stop])).round(3).tolist()
        unspoken = [piece.text for piece in script[next_place:place] if piece.readings]
        stray = np.flatnonzero(aligned.stray[gap]) + gap.start
        span = time_of(stray[[0, -1]]).round(3) if len(stray) > _LEAST_STRAY else np.zeros(2)
        if span[1] - span[0] >= _STRAY_SECONDS:
            found.mismatches.append(Mismatch(start=float(span[0]), end=float(span[1]), text=" ".join(unspoken)))
        elif unspoken:
            found.mismatches.append(Mismatch(start=start, end=end, text=" ".join(unspoken)))
        if nodes:
            word_phones = phones[nodes]
            confidence = _chance(losses[nodes].mean(), calibration.even_loss, calibration.word_scale)
            found.words.append(
                Word(
                    word=script[place].text,
                    start=word_phones[0].start,
                    end=word_phones[-1].end,
                    confidence=float(confidence),
                    phones=tuple(word_phones),
                )
            )
            found.lines.append(script[place].line)
            next_place = place + 1
            next_frame = stops[nodes.stop - 1]
    return found


def stretched(word: Word, span: TimedWord) -> Word:
    """Return a word with new times, over which its phones are spread as they were."""

    def moved(time: float) -> float:
        return round(float(np.interp(time, (word.start, word.end), (span.start, span.end))), 3)

    phones = tuple(replace(phone, start=moved(phone.start), end=moved(phone.end)) for phone in word.phones)
    return replace(word, start=round(span.start, 3), end=round(span.end, 3), phones=phones)


def misfits(words: Sequence[Word]) -> list[Mismatch]:
    """Return the whole text as a mismatch if most of it fits very badly, or else any long runs of words that do."""
    is_bad = np.array([(word.confidence or 0) < _HOPELESS for word in words], bool)
    runs = np.flatnonzero(np.diff(is_bad, prepend=False, append=False)).reshape(-1, 2).tolist()
    spans = [(first, stop) for first, stop in runs if stop - first >= _LEAST_BAD_WORDS]
    if is_bad.sum() > _MOST_BAD_SHARE * len(words):
        spans = [(0, len(words))]
    return [
        Mismatch(start=words[a].start, end=words[b - 1].end, text=" ".join(word.word for word in words[a:b]))
        for a, b in spans
    ]


def _corrected(
    starts: np.ndarray, ends: np.ndarray, word_of: np.ndarray, timing: Timing, length: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the phones' times with their words' edges moved. Pauses keep to the words beside them."""
    runs = [nodes for _, nodes in _word_runs(word_of)]
    if not runs:
        return starts, ends
    firsts = np.array([nodes.start for nodes in runs])
    lasts = np.array([nodes.stop - 1 for nodes in runs])
    word_starts, word_ends = timing.of_words(starts[firsts], ends[lasts], length)
    starts = np.clip(starts + timing.delay, 0, length) * (starts > 0)
    ends = np.clip(ends + timing.delay, 0, length)
    # The phone at a word's edge keeps at least a third of its length.
    word_starts = np.minimum(word_starts, (starts[firsts] + 2 * ends[firsts]) / 3)
    starts[firsts] = word_starts
    ends[lasts] = np.maximum(word_ends, (2 * starts[lasts] + ends[lasts]) / 3)
    pauses = np.flatnonzero(word_of == NO_WORD)
    starts[pauses[pauses > 0]] = ends[pauses[pauses > 0] - 1]
    ends[pauses[pauses < len(starts) - 1]] = starts[pauses[pauses < len(starts) - 1] + 1]
    return starts, ends


def _word_runs(word_of: np.ndarray) -> Iterator[tuple[int, slice]]:
    edges = np.flatnonzero(np.diff(word_of, prepend=-2, append=-2)).tolist()
    return ((int(word_of[first]), slice(first, stop)) for first, stop in pairwise(edges) if word_of[first] != NO_WORD)


def _chance(loss: np.ndarray, even: float, scale: float) -> np.ndarray:
    return logistic((even - np.float64(loss)) / scale).round(4)
