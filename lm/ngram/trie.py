"""N-grams in sorted arrays, and the backoff model that puts weights on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lm.text.vocabulary import Vocabulary

ABSENT = -1
_NO_MASS = 1e-7  # about the rounding error of weights stored as float32


class Level(NamedTuple):
    """The n-grams of one order, sorted by context and then by word.

    `context` is the n-gram without its last word and `suffix` is it without its first, both as indices
    into the level below. Unigrams are the whole vocabulary in order, with 0 for both.
    """

    context: np.ndarray
    word: np.ndarray
    suffix: np.ndarray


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

    def keeping(self, masks: Sequence[np.ndarray]) -> "BackoffModel":
        """Drop n-grams, but no unigram and no context or suffix of one that stays. Backoffs are as they were."""
        levels = []
        number = np.zeros(1, np.int32)
        for level, kept in zip(self.levels, masks, strict=True):
            levels.append(Level(number[level.context[kept]], level.word[kept], number[level.suffix[kept]]))
            number = np.cumsum(kept, dtype=np.int32) - 1
        order = sum(bool(len(level.word)) for level in levels)
        probabilities, backoffs = (
            [values[kept] for values, kept in zip(weights[:order], masks, strict=False)]
            for weights in (self.log_probabilities, self.log_backoffs)
        )
        backoffs[-1][:] = 0
        return BackoffModel(self.vocabulary, levels[:order], probabilities, backoffs)

    def listed_mass(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the mass of each history's listed words, and their mass one order down.

        The level is above unigrams.
        """
        level = self.levels[index]
        histories = len(self.levels[index - 1].word)
        mass = np.bincount(level.context, np.exp(self.log_probabilities[index]), histories)
        lower = np.bincount(level.context, np.exp(self.log_probabilities[index - 1])[level.suffix], histories)
        return mass.astype(np.float64), lower.astype(np.float64)

    def normalize(self) -> None:
        """Set the backoffs so that every history sums to one. Where nothing can back off, scale instead."""
        for index in range(1, len(self.levels)):
            mass, lower = self.listed_mass(index)
            stuck = ((lower > 1 - _NO_MASS) | (mass > 1 - _NO_MASS)) & (mass > 0)
            backoffs = np.divide(1 - mass, np.maximum(1 - lower, _NO_MASS), out=np.zeros(len(mass)), where=~stuck)
            with np.errstate(divide="ignore"):
                self.log_backoffs[index - 1] = np.log(backoffs)
            self.log_probabilities[index] -= np.log(np.where(stuck, mass, 1))[self.levels[index].context]
