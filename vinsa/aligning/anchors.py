"""Cutting a long recording and its text into pieces that match (after Moreno and others, 1998).

The recording is decoded with an n-gram of its own text. Runs of words that come out as written are anchors, and the
cuts are made inside them, so whatever disagrees lies within one piece.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from acoustic.audio.segments import Clock
from decoder.lattice.confidence import TimedWord
from decoder.passes.first_pass import FirstPass
from decoder.wer.edits import align_words
from lm.automaton import Automaton
from lm.ngram.smoothing import METHODS, train_ngram
from lm.text.corpus import read_corpus
from lm.text.script import Written
from vinsa.aligning.spooling import SpooledRecording
from vinsa_support.errors import collecting_warnings

_ANCHOR_WORDS = 3  # on each side of a cut
_SHORTEST_SECONDS = 8.0  # after which a piece ends at a pause
_USUAL_SECONDS = 20.0  # after which it ends anywhere
_PAUSE_SECONDS = 0.1
_DOUBTFUL_ERRORS = 3  # in a row, or nearly


class Piece(NamedTuple):
    first: int  # places in the script
    stop: int
    start: float  # seconds of the recording
    end: float
    is_doubtful: bool


def text_language_model(script: Sequence[Written]) -> Automaton:
    """A sentence may start and end anywhere, so the text is given again in short lines."""
    words = [word.lower() for piece in script for word in (piece.readings or [()])[0]]
    lines = [" ".join(words[start : start + size]) for size in (7, 50) for start in range(0, len(words), size)]
    lines += [" ".join(reading).lower() for piece in script for reading in piece.readings[1:]]
    with collecting_warnings():
        return train_ngram(read_corpus(lines), 3, METHODS["witten-bell"])


def find_pieces(recording: SpooledRecording, script: Sequence[Written], first_pass: FirstPass) -> Iterator[Piece]:
    recognised: list[TimedWord] = []
    for start, stop in pairwise(recording.pauses):
        recognised += first_pass.decode(partial(recording.scores, start, stop), Clock(start)).words
    said = [(place, word.lower()) for place, piece in enumerate(script) for word in (piece.readings or [()])[0]]
    pairs = align_words([word for _, word in said], [word.word for word in recognised])
    right = [one == other for one, other in pairs]
    first = 0
    start = 0.0
    said_so_far = 0
    recognised_so_far = 0
    errors = 0
    is_doubtful = False
    for index, (one, other) in enumerate(pairs):
        around = right[max(index - _ANCHOR_WORDS, 0) : index + _ANCHOR_WORDS]
        if sum(around) == 2 * _ANCHOR_WORDS and said[said_so_far - 1][0] < said[said_so_far][0]:
            before = recognised[recognised_so_far - 1].end
            after = recognised[recognised_so_far].start
            errors = 0
            needed = _SHORTEST_SECONDS if after - before >= _PAUSE_SECONDS else _USUAL_SECONDS
            if (
                cut := first_pass.frame_seconds * round((before + after) / 2 / first_pass.frame_seconds)
            ) >= start + needed:
                yield Piece(first, said[said_so_far][0], start, cut, is_doubtful)
                first = said[said_so_far][0]
                start = cut
                is_doubtful = False
        errors += not right[index]
        is_doubtful |= errors >= _DOUBTFUL_ERRORS
        said_so_far = said_so_far + (one is not None)
        recognised_so_far = recognised_so_far + (other is not None)
    yield Piece(first, len(script), start, recording.pauses[-1], is_doubtful)
