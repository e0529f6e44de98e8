"""Counting n-grams: one sort of the corpus per order, O(n log n) in time and O(n) in memory."""

from dataclasses import dataclass

import numpy as np

from lm.corpus import Corpus
from lm.ngram.trie import Level, ngram_keys, unigram_level
from lm.vocabulary import BEGIN, MISSING, Vocabulary


@dataclass(frozen=True, eq=False)
class Counts:
    vocabulary: Vocabulary
    levels: list[Level]
    counts: list[np.ndarray]  # `<s>` is never predicted, so its count is 0

    def per_history(self, index: int, values: np.ndarray) -> np.ndarray:
        """Sum values of one level's n-grams over each of their histories."""
        histories = len(self.counts[index - 1]) if index else 1
        return np.bincount(self.levels[index].context, values, histories).astype(np.float64, copy=False)

    def totals(self, index: int, values: np.ndarray) -> np.ndarray:
        """The same sums, repeated for each n-gram."""
        return np.asarray(self.per_history(index, values)[self.levels[index].context])

    def full_length(self) -> list[np.ndarray]:
        """Masks of the n-grams that hold all the history there is: the longest, and those from `<s>`."""
        masks = [self.levels[0].word == BEGIN]
        for level in self.levels[1:]:
            masks.append(masks[-1][level.context])
        masks[0][:] = False
        masks[-1][:] = True
        return masks


def count_ngrams(corpus: Corpus, order: int) -> Counts:
    tokens = corpus.tokens
    levels, counts = ([unigram_level(corpus.vocabulary)], [corpus.word_counts()])
    ending_here = tokens.copy()  # the n-gram of the latest order that ends at each position
    fits = (tokens > BEGIN) & (
        np.roll(tokens, 1) != MISSING
    )  # whether one of the next order ends here, within its sentence
    for _ in range(1, order):
        positions = np.flatnonzero(fits)
        keys = ngram_keys(ending_here[positions - 1], tokens[positions])
        by_key = np.argsort(keys)
        keys, positions = keys[by_key], positions[by_key]
        is_new = np.ones(len(keys), bool)
        is_new[1:] = keys[1:] != keys[:-1]
        firsts = np.flatnonzero(is_new)
        distinct = keys[firsts]
        context, word = (distinct >> 32).astype(np.int32), distinct.astype(np.int32)
        levels.append(Level(context, word, ending_here[positions[firsts]]))
        counts.append(np.diff(firsts, append=len(keys)))
        ending_here[positions] = np.cumsum(is_new, dtype=np.int32) - 1
        fits[1:] &= fits[:-1].copy()
    return Counts(corpus.vocabulary, levels, counts)
