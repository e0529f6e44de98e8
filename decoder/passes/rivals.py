"""Which other words compete with a word, and by how much it beats them."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from decoder.lattice.confidence import TimedWord
from decoder.lattice.graph import SENTENCE_END, Lattice
from decoder.lexicon import Lexicon
from lm.text.vocabulary import Vocabulary


class Rivalry:
    def __init__(self, lexicon: Lexicon, vocabulary: Vocabulary, other_readings: Mapping[str, set[str]]) -> None:
        self._pronunciations = lexicon.pronunciations
        self._vocabulary = vocabulary
        self._other_readings = other_readings
        self.sounds = cache(self._sounds)

    def _sounds(self, word: str) -> list[bytes]:
        first_of_word, first_phone, phones = self._pronunciations
        if (number := self._vocabulary.index.get(word)) is None:  # a CTC search has spelled it out
            return [word.encode()]
        bounds = first_phone[first_of_word[number] : first_of_word[number + 1] + 1].tolist()
        return [phones[start:stop].tobytes() for start, stop in pairwise(bounds)]

    def _means_the_same(self, word: str, other: str) -> bool:
        return word == other or other in self._other_readings.get(word, ())

    def margins(self, lattice: Lattice, spoken: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the slack of the best path without each of the best words, and of the best with any other word."""
        edges = lattice.edges
        starts = lattice.times[edges.source]
        ends = lattice.times[edges.target]
        middles = (starts + ends) / 2
        margins = np.full(len(spoken), np.inf)
        is_further = edges.label >= 0
        for place, edge in enumerate(spoken.tolist()):
            word = lattice.words[edges.label[edge]]
            is_same = np.array([*(self._means_the_same(word, other) for other in lattice.words), False, False])[
                edges.label
            ]
            is_rival = ~is_same & (starts <= middles[edge]) & (middles[edge] < ends) & (edges.label != SENTENCE_END)
            margins[place] = lattice.slack[is_rival].min(initial=np.inf)
            is_further &= ~(is_same & (starts < ends[edge]) & (starts[edge] < ends))
        return margins, float(lattice.slack[is_further].min(initial=np.inf))

    def agreement(self, words: Sequence[TimedWord], heard: Sequence[TimedWord]) -> np.ndarray:
        """Return the share of each word's time for which another search has heard it, or one that sounds the same."""
        shares = np.zeros(len(words))
        for place, word in enumerate(words):
            for other in (each for each in heard if each.start < word.end and word.start < each.end):
                if self._means_the_same(word.word, other.word) or set(self.sounds(word.word)) & set(
                    self.sounds(other.word)
                ):
                    shares[place] += (min(word.end, other.end) - max(word.start, other.start)) / (word.end - word.start)
        return shares
