"""Exchange clustering (Kneser and Ney, 1993): move each word to the class that best fits a class bigram.

It maximises  sum N(c, d) log N(c, d) - 2 sum N(c) log N(c).  A pass costs classes x the number of
different (word, neighbouring class) pairs.
"""

from typing import NamedTuple

import numpy as np

from lm.ngram.counts import count_ngrams
from lm.text.corpus import Corpus
from lm.text.vocabulary import BEGIN, END
from vinsa_support.kernels.jit import kernel, subkernel

_MAX_PASSES = 20
_TABLE_SIZE = 1 << 16


class _Neighbours(NamedTuple):
    """The bigrams on one side of each word, and a word's tally of them by class."""

    first: np.ndarray  # int64[word + 1]
    word: np.ndarray
    counts: np.ndarray
    pairs: np.ndarray  # int64[neighbour's class, own class]
    by_class: np.ndarray
    classes: np.ndarray  # those with a tally


def cluster_numbers(corpus: Corpus, classes: int) -> np.ndarray:
    """Return a class from 0 to `classes - 1` for each word. `<s>` and `</s>` stay in one more of their own."""
    counts = count_ngrams(corpus, 2)
    frequency = counts.counts[0]
    bigrams = counts.levels[1]
    count = counts.counts[1]
    commonest_first = END + 1 + np.argsort(-frequency[END + 1 :], kind="stable")
    class_of = np.full(len(frequency), classes)
    class_of[commonest_first] = np.arange(len(commonest_first)) % classes
    pairs = np.zeros((classes + 1, classes + 1), np.int64)
    np.add.at(pairs, (class_of[bigrams.context], class_of[bigrams.word]), count)

    def side(counts: np.ndarray, other: np.ndarray, table: np.ndarray) -> _Neighbours:
        order = np.argsort(counts, kind="stable")
        first = np.searchsorted(counts[order], np.arange(len(frequency) + 1))
        return _Neighbours(first, other[order], count[order], table.copy(), *np.zeros((2, classes + 1), np.int64))

    before, after = side(bigrams.word, bigrams.context, pairs), side(bigrams.context, bigrams.word, pairs.T)
    sizes = np.bincount(class_of, frequency, classes + 1).astype(np.int64)
    table = np.arange(_TABLE_SIZE) * np.log(np.maximum(np.arange(_TABLE_SIZE), 1))
    for _ in range(_MAX_PASSES):
        if not _exchange(commonest_first, frequency, class_of, sizes, before, after, table, np.zeros(classes)):
            break
    return class_of


def word_clusters(corpus: Corpus, classes: int) -> dict[str, list[str]]:
    """Return named classes of the corpus's words, each with its commonest first."""
    class_of = cluster_numbers(corpus, classes)
    members = dict[int, list[str]]()
    for word in np.argsort(-corpus.word_counts(), kind="stable").tolist():
        if word not in (BEGIN, END):
            members.setdefault(int(class_of[word]), []).append(corpus.vocabulary.words[word])
    return {f"cluster-{number}": words for number, words in enumerate(members.values(), 1)}


@subkernel
def _n_log_n(table: np.ndarray, n: int) -> float:
    return table[n] if n < len(table) else n * np.log(n)


@subkernel
def _tally(side: _Neighbours, word: int, class_of: np.ndarray) -> tuple[int, int]:
    """Return how many classes neighbour the word, and how often it neighbours itself."""
    used = repeats = 0
    for index in range(side.first[word], side.first[word + 1]):
        neighbour = side.word[index]
        if neighbour == word:
            repeats = side.counts[index]
            continue
        if not side.by_class[class_of[neighbour]]:
            side.classes[used] = class_of[neighbour]
            used += 1
        side.by_class[class_of[neighbour]] += side.counts[index]
    return used, repeats


@subkernel
def _shift(side: _Neighbours, other: _Neighbours, used: int, word_class: int, sign: int) -> None:
    for neighbour in side.classes[:used]:
        side.pairs[neighbour, word_class] += sign * side.by_class[neighbour]
        other.pairs[word_class, neighbour] += sign * side.by_class[neighbour]


@subkernel
def _add_gains(side: _Neighbours, used: int, table: np.ndarray, gains: np.ndarray) -> None:
    for neighbour in side.classes[:used]:
        for candidate in range(len(gains)):
            if candidate != neighbour:
                held = side.pairs[neighbour, candidate]
                gains[candidate] += _n_log_n(table, held + side.by_class[neighbour]) - _n_log_n(table, held)


@kernel
def _exchange(
    words: np.ndarray,
    frequency: np.ndarray,
    class_of: np.ndarray,
    sizes: np.ndarray,
    before: _Neighbours,
    after: _Neighbours,
    table: np.ndarray,
    gains: np.ndarray,
) -> int:
    """Make one pass of exchanges. Returns how many words moved."""
    moved = 0
    for word in words:
        (used_before, repeats) = _tally(before, word, class_of)
        (used_after, _) = _tally(after, word, class_of)
        home = best = class_of[word]
        for sign in (-1, 1):  # out of its class, then into the best
            _shift(before, after, used_before, best, sign)
            _shift(after, before, used_after, best, sign)
            before.pairs[best, best] += sign * repeats
            after.pairs[best, best] += sign * repeats
            sizes[best] += sign * frequency[word]
            if sign < 0:
                for candidate in range(len(gains)):
                    held = before.pairs[candidate, candidate]
                    within = before.by_class[candidate] + after.by_class[candidate] + repeats
                    gains[candidate] = _n_log_n(table, held + within) - _n_log_n(table, held)
                    gains[candidate] -= 2 * (
                        _n_log_n(table, sizes[candidate] + frequency[word]) - _n_log_n(table, sizes[candidate])
                    )
                _add_gains(before, used_before, table, gains)
                _add_gains(after, used_after, table, gains)
                for candidate in range(len(gains)):
                    best = candidate if gains[candidate] > gains[best] + 1e-6 else best
        for candidate in range(len(sizes)):
            before.by_class[candidate] = after.by_class[candidate] = 0
        class_of[word] = best
        moved += best != home
    return moved
