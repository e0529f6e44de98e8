"""Counting n-grams: one sort of the corpus per order, O(n log n) in time and O(n) in memory."""

from dataclasses import dataclass

import numpy as np

from lm.corpus import Corpus
from lm.ngram.trie import Level, ngram_keys, unigram_level
from lm.vocabulary import BEGIN, Vocabulary


@dataclass(frozen=True, eq=False)
class Counts:
    vocabulary: Vocabulary
    levels: list[Level]
    counts: list[np.ndarray]  # `<s>` is never predicted, so its count is 0


def count_ngrams(corpus: Corpus, order: int) -> Counts:
    tokens = corpus.tokens
    levels, counts = ([unigram_level(corpus.vocabulary)], [np.bincount(tokens, minlength=len(corpus.vocabulary))])
    counts[0][BEGIN] = 0
    ending_here = tokens.copy()  # the n-gram of the latest order that ends at each position
    fits = tokens != BEGIN  # whether one of the next order ends here, within its sentence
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
