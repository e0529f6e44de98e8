"""What one stage of the pipeline hands to the next."""

import re
from dataclasses import replace
from typing import NamedTuple

from acoustic.neural.tokens import spelling_of
from decoder.lattice.confidence import TimedWord, timed_words
from decoder.lattice.graph import Lattice
from vinsa.results import Transcript, Word


class Hypothesis(NamedTuple):
    """The best words of one segment of a recording."""

    words: list[TimedWord]
    lattice: Lattice
    has_rivals: bool  # False if no lattice was asked for, or no path could end where the audio does
    matched: bool | None = None  # with a grammar, whether the speech was in it
    chance: float | None = None  # of that
    guess: "Hypothesis | None" = None  # what was refused
    written: tuple[TimedWord, ...] = ()  # the acoustic model's own words, if results are to keep their spelling


class Decoded(NamedTuple):
    """An utterance after the first pass."""

    header: Transcript  # all that is known of it but its words
    segments: list[Hypothesis]


def best_of(lattice: Lattice) -> Hypothesis:
    return Hypothesis(timed_words(lattice, lattice.best_edges()), lattice, has_rivals=True)


def from_lattice(lattice: Lattice, key: str = "lattice", speaker: str | None = None) -> Decoded:
    header = Transcript(id=key, speaker=speaker, words=(), duration=float(lattice.times[-1] - lattice.times[0]))
    return Decoded(header, [best_of(lattice)])


def with_words(header: Transcript, words: list[TimedWord]) -> Transcript:
    return replace(header, words=tuple(map(_rounded, words)), duration=round(header.duration, 3))


def _rounded(word: TimedWord) -> Word:
    confidence = None if word.confidence is None else round(word.confidence, 4)
    return Word(word=word.word, start=round(word.start, 3), end=round(word.end, 3), confidence=confidence)


def in_model_spelling(segment: Hypothesis) -> list[TimedWord]:
    """Return the words with the capitals and punctuation of the model's own word at the same time."""
    words = []
    for place, word in enumerate(segment.words):
        middle = (word.start + word.end) / 2
        written = next((each for each in segment.written if each.start <= middle < each.end), None)
        if written and spelling_of(written.word) == spelling_of(word.word):
            word = word._replace(word=written.word)
        elif written:
            is_last = all(later.start >= written.end for later in segment.words[place + 1 : place + 2])
            marks = re.search(r"[.,?!;:]*$", written.word) if is_last else None
            capitalised = word.word.capitalize() if written.word.istitle() else word.word
            word = word._replace(word=capitalised + (marks[0] if marks else ""))
        words.append(word)
    return words
