"""Decision-tree classes of the history: P(w | the leaf that the history falls into).

Questions ask whether the word at some distance lies in a set of word clusters. A leaf is discounted and
interpolated with P(w | cluster of the last word). Since only clusters are remembered, the model is finite:
it has clusters^(order - 1) history states, each with a null transition to a copy of its leaf.
"""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from lm.arcs import NO_STATE, sorted_arcs
from lm.automaton import Automaton
from lm.classes.exchange import cluster_numbers
from lm.classes.expand import MAX_ARCS
from lm.ngram.trie import ngram_keys
from lm.text.corpus import Corpus
from lm.text.vocabulary import BEGIN, MISSING
from vinsa_support.arrays import spread
from vinsa_support.errors import require

_MAX_HISTORIES = 1 << 18
_DEFAULT_CLUSTERS = {2: 256, 3: 64, 4: 16, 5: 8}
_DISCOUNT = 0.75
_COST_PER_WORD = 0.5  # nats that a split must gain for each word in the node: a guard against overfitting


class _Events(NamedTuple):
    """A history is its clusters as digits of one number, the last word's lowest."""

    history: np.ndarray
    word: np.ndarray
    counts: np.ndarray


def train_history_tree(corpus: Corpus, order: int, clusters: int | None, leaves: int) -> Automaton:
    require(order > 1, "A decision tree needs an order of at least 2.")
    base = (clusters or _DEFAULT_CLUSTERS.get(order, 3)) + 1  # with the cluster of `<s>`
    histories = base ** (order - 1)
    words = len(corpus.vocabulary)
    too_large = "The decision tree's automaton would be too large. Lower the order or the number of clusters."
    require(histories <= _MAX_HISTORIES and histories // base * words <= MAX_ARCS, too_large)
    cluster = cluster_numbers(corpus, base - 1)
    events = _count_events(corpus, cluster, base, order)
    leaf_of = _grow(events, base, order, leaves)

    # Lower-order estimates count a word once for each leaf or cluster that it follows, as in Kneser-Ney.
    after_cluster = np.zeros((base, words))
    triples = np.unique([events.history % base, events.word, leaf_of[events.history]], axis=1)
    np.add.at(after_cluster, (triples[0], triples[1]), 1)
    uniform = (np.arange(words) != BEGIN) / (words - 1)
    unigram = _interpolated(np.count_nonzero(after_cluster, axis=0)[None], uniform)
    lower = _interpolated(after_cluster, unigram)
    return _compile(corpus, cluster, base, leaf_of, events, unigram[0], lower)


def _count_events(corpus: Corpus, cluster: np.ndarray, base: int, order: int) -> _Events:
    tokens = corpus.tokens
    places = np.flatnonzero(tokens > BEGIN)
    start = corpus.sentence_starts[np.searchsorted(corpus.sentence_starts, places, "right") - 1]
    history = np.zeros(len(places), np.int64)
    for distance in range(order - 1, 0, -1):
        earlier = tokens[np.maximum(places - distance, start)]
        history = history * base + cluster[np.where(earlier == MISSING, BEGIN, earlier)]
    keys, counts = np.unique(ngram_keys(history, tokens[places]), return_counts=True)
    return _Events(keys >> 32, keys.astype(np.int32), counts)


def _grow(events: _Events, base: int, order: int, leaves: int) -> np.ndarray:
    """Split the leaf with the best question until none gains. Returns the leaf of every history."""
    leaf_of = np.zeros(base ** (order - 1), np.int64)
    serial = count()
    queue: list[tuple[float, int, int, int, np.ndarray, _Events]] = []

    def consider(leaf: int, leaf_events: _Events) -> None:
        for unit in (base**distance for distance in range(order - 1)):
            gain, answer = _best_question(leaf_events.history // unit % base, leaf_events, base)
            if gain > 0:
                heapq.heappush(queue, (-gain, next(serial), leaf, unit, answer, leaf_events))

    consider(0, events)
    split: set[int] = set()
    while queue and len(split) + 1 < leaves:
        _, _, leaf, unit, answer, leaf_events = heapq.heappop(queue)
        if leaf not in split:
            split.add(leaf)
            inside = np.flatnonzero(leaf_of == leaf)
            leaf_of[inside] = 2 * len(split) - answer[inside // unit % base]
            for child in 2 * len(split) - 1, 2 * len(split):
                consider(child, _Events(*(column[leaf_of[leaf_events.history] == child] for column in leaf_events)))
    return np.unique(leaf_of, return_inverse=True)[1]


def _best_question(asked: np.ndarray, events: _Events, base: int) -> tuple[float, np.ndarray]:
    """Divide the clusters in two by 2-means under relative entropy; return the gain and each one's side."""
    _, word = np.unique(events.word, return_inverse=True)
    table = np.bincount(asked * (word.max() + 1) + word, events.counts, base * (word.max() + 1)).reshape(base, -1)
    pooled = table.sum(axis=0)
    shares = pooled / pooled.sum()
    # Start from the cluster that differs most from the whole.
    side = np.arange(base) == (_log_likelihood(table) - table @ np.log(shares)).argmax()
    for _ in range(10):
        sums = np.array([table[~side].sum(axis=0), table[side].sum(axis=0)])
        fit = (
            table @ np.log((sums + shares * len(shares) / 10) / (sums.sum(axis=1, keepdims=True) + len(shares) / 10)).T
        )
        previous_side = side
        side = fit[:, 1] > fit[:, 0]
        if np.array_equal(side, previous_side):
            break
    sums = np.array([table[~side].sum(axis=0), table[side].sum(axis=0)])
    return _log_likelihood(sums).sum() - pooled @ np.log(shares) - _COST_PER_WORD * len(shares), side


def _log_likelihood(rows: np.ndarray) -> np.ndarray:
    return np.asarray((rows * np.log(np.maximum(rows, 1) / np.maximum(rows.sum(axis=1, keepdims=True), 1))).sum(axis=1))


def _interpolated(counts: np.ndarray, lower: np.ndarray) -> np.ndarray:
    kept = np.maximum(counts - _DISCOUNT, 0) / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    return np.asarray(kept + (1 - kept.sum(axis=1, keepdims=True)) * lower)


def _compile(
    corpus: Corpus,
    cluster: np.ndarray,
    base: int,
    leaf_of: np.ndarray,
    events: _Events,
    unigram: np.ndarray,
    lower: np.ndarray,
) -> Automaton:
    """Return the automaton.

    Its states are 0, the lower-order copies, the leaf copies and the histories. A copy remembers the recent clusters.
    """
    histories = len(leaf_of)
    words = np.arange(BEGIN + 1, len(cluster))
    memories = max(histories // base, base)  # the last cluster is needed even where the next history is not
    keys, where = np.unique(ngram_keys(leaf_of[events.history], events.word), return_inverse=True)
    leaf = keys >> 32
    leaf_word = keys.astype(np.int32)
    seen = np.bincount(where, events.counts)
    kept = (seen - _DISCOUNT) / np.bincount(leaf, seen)[leaf]
    first = np.searchsorted(leaf, np.arange(leaf_of.max() + 2))
    copies, copy_of = np.unique(leaf_of * memories + np.arange(histories) % memories, return_inverse=True)
    copy_leaf, copy_memory = np.divmod(copies, memories)
    require(np.diff(first)[copy_leaf].sum() <= MAX_ARCS, "The decision tree is too large. Use fewer clusters.")
    event, copy = spread(first[copy_leaf], np.diff(first)[copy_leaf])

    first_copy = 1 + memories
    first_history = 1 + memories + len(copies)
    memory = np.repeat(np.arange(memories), len(words))
    source = np.concatenate([np.zeros(len(words), int), 1 + memory, first_copy + copy])
    word = np.concatenate([np.tile(words, 1 + memories), leaf_word[event]])
    remembered = np.concatenate([np.full(len(words), histories - 1), memory, copy_memory[copy]])
    probability = np.concatenate([unigram[words], lower[memory % base, np.tile(words, memories)], kept[event]])
    backoff = np.concatenate([np.full(first_copy, NO_STATE), 1 + copy_memory, first_copy + copy_of])
    freed = np.log(1 - np.bincount(leaf, kept, len(first) - 1))[copy_leaf]
    backoff_weight = np.concatenate([np.zeros(first_copy), freed, np.zeros(histories)])
    target = first_history + (remembered * base + cluster[word]) % histories
    arcs = sorted_arcs(source, word, np.log(probability), target, backoff, backoff_weight)
    return Automaton(corpus.vocabulary, arcs, first_history + histories - 1)
