"""What one stage of the pipeline hands to the next."""

from dataclasses import replace
from typing import NamedTuple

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
