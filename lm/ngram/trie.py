"""N-grams in sorted arrays, and the backoff model that puts weights on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lm.vocabulary import Vocabulary

MAX_ORDER = 32
ABSENT = -1


class Level(NamedTuple):
    """The n-grams of one order, sorted by context and then by word.

    `context` is the n-gram without its last word and `suffix` is it without its first, both as indices
    into the level below. Unigrams are the whole vocabulary in order, with 0 for both.
    """

    context: np.ndarray
    word: np.ndarray
    suffix: np.ndarray

    def find(self, context: np.ndarray, word: np.ndarray) -> np.ndarray:
        """The index of each (context, word), or ABSENT."""
        if not len(self.word):
            return np.full(len(word), ABSENT, np.int32)
        keys, wanted = ngram_keys(self.context, self.word), ngram_keys(context, word)
        order = np.argsort(wanted)  # bisecting in order is several times faster
        places = np.empty(len(wanted), np.int32)
        places[order] = np.minimum(np.searchsorted(keys, wanted[order]), len(keys) - 1)
        return np.where(keys[places] == wanted, places, np.int32(ABSENT))


def ngram_keys(context: np.ndarray, word: np.ndarray) -> np.ndarray:
    return (context.astype(np.int64) << 32) + word


def unigram_level(vocabulary: Vocabulary) -> Level:
    zeros = np.zeros(len(vocabulary), np.int32)
    return Level(zeros, np.arange(len(vocabulary), dtype=np.int32), zeros)


def ngram_words(levels: Sequence[Level], chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
    """Spell out n-grams of the last level as `int32[n-gram, word]`."""
    columns = []
    for level in reversed(levels):
        columns.append(level.word[chosen])
        chosen = level.context[chosen]
    return np.column_stack(columns[::-1])


@dataclass(frozen=True, eq=False)
class BackoffModel:
    """What an ARPA file holds, in natural logs. Every n-gram's context and suffix are n-grams too."""

    vocabulary: Vocabulary
    levels: list[Level]
    log_probabilities: list[np.ndarray]
    log_backoffs: list[np.ndarray]  # of each n-gram as a history; 0 where it is none
