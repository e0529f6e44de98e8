"""A model of how words are spelled: an n-gram of letters, for the words that a language model lacks."""

import math
from collections.abc import Iterable
from functools import lru_cache

from lm.automaton import Automaton
from lm.ngram.smoothing import METHODS, train_ngram
from lm.text.corpus import read_corpus
from vinsa_support.errors import collecting_warnings

_ORDER = 5
_MOST_WORDS = 100_000
_UNSEEN_LETTER = -8.0
_SMALL_VOCABULARY = 1000
_RARITY_EXPONENT = 0.8  # the share of unknown words falls about as this power of a vocabulary's size


def train_spelling(words: Iterable[str]) -> Automaton:
    """Return the n-gram of some words' letters. Each word counts once, since unknown words resemble the rare ones."""
    spelled = [" ".join(word.lower()) for word in words if not word.startswith("<")]
    with collecting_warnings():  # of a text that the user never gave
        return train_ngram(read_corpus(spelled[:_MOST_WORDS] or ["a"]), _ORDER, METHODS["kneser-ney"])


class SpellingModel:
    """Gives the chance of a word that a vocabulary lacks. The larger the vocabulary, the rarer such words are."""

    def __init__(self, letters: Automaton, vocabulary_size: int) -> None:
        self._rarity = -_RARITY_EXPONENT * math.log(max(vocabulary_size / _SMALL_VOCABULARY, 1))
        self._letters = letters
        self.log_probability = lru_cache(maxsize=1 << 16)(self._log_probability)

    def _log_probability(self, word: str) -> float:
        scores = self._letters.word_scores(list(word.lower()))
        return self._rarity + sum(score if score > -math.inf else _UNSEEN_LETTER for _, score in scores)
