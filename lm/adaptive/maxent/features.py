"""The features of a maximum-entropy model, as flat arrays.

Weights form one vector: a unigram weight per word, one per n-gram feature, then the triggers'.

A chain is a nested family of n-gram features whose contexts read backward from some distance. Contexts
form a trie: the root's children are the chains, and each further level is one word older.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lm.ngram.trie import ngram_keys
from vinsa_support.files.store import read_only

NO_KEY = -1


class Features(NamedTuple):
    """All int32."""

    distance: np.ndarray  # [chain]; chain c is node c + 1
    first_child: np.ndarray  # [node + 1]
    node_word: np.ndarray  # [node]
    first_feature: np.ndarray  # [node + 1]
    feature_word: np.ndarray  # [feature]
    # A word fires the key with its own number, and that of its stem. A key raises the words of its rows.
    stem_key: np.ndarray  # [word], or NO_KEY
    first_row: np.ndarray  # [key + 1]
    row_word: np.ndarray  # [row]
    row_weight: np.ndarray  # [row], into the vector of weights; rows may share one

    def frozen(self) -> "Features":
        return Features(*(read_only(array, np.int32) for array in self))

    def fault(self, words: int, weights: int) -> str | None:
        """Say why a kernel could not safely trust these arrays, if it could not."""
        if any(array.ndim != 1 for array in self):
            return "its arrays have the wrong shape"
        nodes = len(self.node_word)
        features = len(self.feature_word)
        rows = len(self.row_word)
        sizes_agree = (
            len(self.first_child) == len(self.first_feature) == nodes + 1 > len(self.distance) + 1
            and len(self.stem_key) == words < len(self.first_row)
            and len(self.row_weight) == rows
            and weights >= words + features
        )
        ranges = [
            (self.distance, 1, 1 << 16),
            (self.first_child, 0, nodes + 1),
            (self.first_feature, 0, features + 1),
            (self.feature_word, 0, words),
            (self.stem_key, NO_KEY, len(self.first_row) - 1),
            (self.first_row, 0, rows + 1),
            (self.row_word, 0, words),
            (self.row_weight, 0, weights),
        ]
        in_range = all(
            low <= array.min(initial=low) and array.max(initial=low - 1) < stop for array, low, stop in ranges
        )
        return None if sizes_agree and in_range else "its features are out of range"


class Group(NamedTuple):
    """The n-gram features of one chain with contexts of one length."""

    chain: int
    contexts: np.ndarray  # [feature, word], nearest first
    words: np.ndarray


def arrange(groups: Sequence[Group], chains: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return the four trie arrays of `Features`, and for each group the numbers of its features."""
    parents = [np.array([-1]), np.zeros(chains, int)]
    node_words = [np.zeros(1, int), np.arange(chains)]
    nodes = [np.full(len(group.words), group.chain + 1) for group in groups]
    for depth in range(max((group.contexts.shape[1] for group in groups), default=0)):
        deeper = [index for index, group in enumerate(groups) if group.contexts.shape[1] > depth]
        keys = [ngram_keys(nodes[index], groups[index].contexts[:, depth]) for index in deeper]
        distinct, numbers = np.unique(np.concatenate(keys), return_inverse=True)
        for index, deeper_keys in zip(deeper, _like(keys, numbers + sum(map(len, parents))), strict=True):
            nodes[index] = deeper_keys
        parents.append(distinct >> 32)
        node_words.append(distinct.astype(np.int32))
    node_word = np.concatenate(node_words)
    none = np.zeros(0, int)
    owner = np.concatenate([none, *nodes])
    word = np.concatenate([none, *(group.words for group in groups)])
    order = np.argsort(ngram_keys(owner, word))
    bounds = np.arange(len(node_word) + 1)
    trie = [
        np.searchsorted(np.concatenate(parents), bounds),
        node_word,
        np.searchsorted(owner[order], bounds),
        word[order],
    ]
    return trie, _like(nodes, np.argsort(order))


def _like(pieces: Sequence[np.ndarray], joined: np.ndarray) -> list[np.ndarray]:
    return np.split(joined, np.cumsum([len(piece) for piece in pieces], dtype=int))[:-1]
