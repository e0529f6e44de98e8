"""Counting n-grams: one sort of the corpus per order, O(n log n) in time and O(n) in memory."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lm.ngram.trie import Level, ngram_keys, unigram_level
from lm.text.corpus import Corpus
from lm.text.vocabulary import BEGIN, MISSING, Vocabulary

_POSITION_BITS = 32
_PIECE = 1 << 14  # keys sorted at once: they fit the cache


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
        """Return each history's sum, repeated for each of its n-grams."""
        return np.asarray(self.per_history(index, values)[self.levels[index].context])

    def full_length(self) -> list[np.ndarray]:
        """Return masks of the n-grams that hold all the history there is: the longest, and those from `<s>`."""
        masks = [self.levels[0].word == BEGIN]
        for level in self.levels[1:]:
            masks.append(masks[-1][level.context])
        masks[0][:] = False
        masks[-1][:] = True
        return masks


def count_ngrams(corpus: Corpus, order: int) -> Counts:
    tokens = corpus.tokens
    levels = [unigram_level(corpus.vocabulary)]
    counts = [corpus.word_counts()]
    # For each position, the n-gram of the latest order that ends there, and whether one of the next order does.
    ending_here = tokens.copy()
    fits = np.append((tokens > BEGIN) & (np.roll(tokens, 1) != MISSING), False)
    by_token = np.sort((tokens.astype(np.int64) << _POSITION_BITS) + np.arange(len(tokens)))
    ngrams = (by_token >> _POSITION_BITS).astype(np.int32)
    positions = by_token & ((1 << _POSITION_BITS) - 1)
    del by_token
    for _ in range(1, order):
        # The positions come sorted by the n-gram that ends there, which is the history of the word after it.
        extends = fits[1:][positions]
        positions = positions[extends] + 1
        keys = ngram_keys(ngrams[extends], tokens[positions])
        _sort_within_histories(keys, positions)
        is_new = np.ones(len(keys), bool)
        is_new[1:] = keys[1:] != keys[:-1]
        firsts = np.flatnonzero(is_new)
        distinct = keys[firsts]
        context = (distinct >> 32).astype(np.int32)
        word = distinct.astype(np.int32)
        levels.append(Level(context, word, ending_here[positions[firsts]]))
        counts.append(np.diff(firsts, append=len(keys)))
        ending_here[positions] = ngrams = np.cumsum(is_new, dtype=np.int32) - 1
        fits[1:] &= fits[:-1].copy()
    return Counts(corpus.vocabulary, levels, counts)


def _sort_within_histories(keys: np.ndarray, positions: np.ndarray) -> None:
    """Sort both by the keys, in place. Those are already in order of history, so it can go a piece at a time."""
    cuts = np.searchsorted(keys, keys[::_PIECE] >> 32 << 32)
    for start, stop in pairwise([*np.unique(cuts).tolist(), len(keys)]):
        by_key = start + np.argsort(keys[start:stop])
        keys[start:stop] = keys[by_key]
        positions[start:stop] = positions[by_key]
