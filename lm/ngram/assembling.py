"""Building a backoff model from listed n-grams in any order, a part at a time, which saves memory."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lm.ngram.finding import Finder
from lm.ngram.listing import Listing
from lm.ngram.trie import ABSENT, BackoffModel, Level, ngram_keys, unigram_level
from lm.text.vocabulary import BEGIN, Vocabulary
from vinsa_support.arrays import joined_and_freed, release_memory


class _Located(NamedTuple):
    """N-grams of one order above the first. One that is only implied has NaN for its probability."""

    context: np.ndarray
    word: np.ndarray
    suffix: np.ndarray
    log_probabilities: np.ndarray
    log_backoffs: np.ndarray


class Assembler:
    """It takes the orders from bigrams up. Contexts and suffixes that pruning left out are added."""

    def __init__(self) -> None:
        self._orders: list[_Located] = []
        self._finders: list[Finder] = []

    def add_order(self, parts: Iterable[Listing]) -> None:
        self._add(parts, [])

    def model(self, vocabulary: Vocabulary, unigrams: Listing) -> BackoffModel:
        """Return the model, which takes over the arrays. An implied n-gram gets the probability that backoff gives."""
        model = _unigram_model(vocabulary, unigrams)
        while self._orders and len(self._orders[0].word):
            context, word, suffix, probabilities, backoffs = self._orders.pop(0)
            implied = np.flatnonzero(np.isnan(probabilities))
            probabilities[implied] = model.log_backoffs[-1][context[implied]]
            probabilities[implied] += model.log_probabilities[-1][suffix[implied]]
            model.levels.append(Level(context, word, suffix))
            model.log_probabilities.append(probabilities)
            model.log_backoffs.append(backoffs)
        model.log_backoffs[-1] = np.zeros(len(model.levels[-1].word), np.float32)
        return model

    def _add(self, parts: Iterable[Listing], located: list[_Located]) -> None:
        """Add an order that is made of some listed parts, after any that are located already."""
        strays = []
        for part in parts:
            piece = self._locate(part)
            is_stray = (piece.context == ABSENT) | (piece.suffix == ABSENT)
            if is_stray.any():
                strays.append(Listing(*(column[is_stray] for column in part)))
                piece = _Located(*(column[~is_stray] for column in piece))
            located.append(piece)
        if strays:
            new_index = self._imply([words for stray in strays for words in (stray.words[:, :-1], stray.words[:, 1:])])
            for piece in located:
                piece.context[:] = new_index[piece.context]
                piece.suffix[:] = new_index[piece.suffix]
            located += map(self._locate, strays)
        self._finders.clear()  # sorting needs the room
        self._orders.append(_sorted(located))

    def _imply(self, missing: list[np.ndarray]) -> np.ndarray:
        """Add n-grams to the last order, and return the new index of each that it had before."""
        before = self._orders.pop()
        self._finders.clear()
        self._add((Listing(words, np.full(len(words), np.nan), np.zeros(len(words))) for words in missing), [before])
        return Finder(Level(*self._orders[-1][:3])).find(before.context, before.word)

    def _locate(self, part: Listing) -> _Located:
        self._finders += (Finder(Level(*order[:3])) for order in self._orders[len(self._finders) :])
        word = part.words[:, -1].copy()
        context = self._find(part.words[:, :-1])
        if not self._orders:
            suffix = word.copy()
        elif ABSENT in context:
            suffix = self._find(part.words[:, 1:])
        else:  # a context's suffix saves most of the search
            suffix = self._finders[-1].find(self._orders[-1].suffix[context], word)
        probabilities = part.log_probabilities.astype(np.float32)
        return _Located(context, word, suffix, probabilities, part.log_backoffs.astype(np.float32))

    def _find(self, words: np.ndarray) -> np.ndarray:
        index = words[:, 0].copy()
        for position in range(1, words.shape[1]):
            index = self._finders[position - 1].find(index, words[:, position])
        return index


def from_listings(vocabulary: Vocabulary, listings: list[Listing]) -> BackoffModel:
    assembler = Assembler()
    for listing in listings[1:]:
        assembler.add_order([listing])
    return assembler.model(vocabulary, listings[0])


def _unigram_model(vocabulary: Vocabulary, listing: Listing) -> BackoffModel:
    probabilities = np.full(len(vocabulary), -np.inf, np.float32)
    backoffs = np.zeros(len(vocabulary), np.float32)
    words, firsts = np.unique(listing.words[:, 0], return_index=True)
    probabilities[words] = listing.log_probabilities[firsts]
    backoffs[words] = listing.log_backoffs[firsts]
    probabilities[BEGIN] = -np.inf
    return BackoffModel(vocabulary, [unigram_level(vocabulary)], [probabilities], [backoffs])


def _sorted(pieces: list[_Located]) -> _Located:
    """Return the pieces as one, sorted and without repeats. Their list is emptied, to free them."""
    split = [list(column) for column in zip(*pieces, strict=True)] or [
        [np.zeros(0, np.int32)] for _ in _Located._fields
    ]
    pieces.clear()
    has_backoffs = any(part.any() for part in split[-1])
    columns = list(map(joined_and_freed, split if has_backoffs else split[:-1]))
    del split
    release_memory()
    order = _sorting_order(columns[0], columns[1])
    for place in range(len(columns)):
        columns[place] = columns[place][order]
    del order
    if not has_backoffs:  # zeros that are never written take no memory
        columns.append(np.zeros(len(columns[0]), np.float32))
    context, word = columns[:2]
    is_first = np.append(True, (context[1:] != context[:-1]) | (word[1:] != word[:-1]))[: len(word)]
    release_memory()
    return _Located(*(columns if is_first.all() else (column[is_first] for column in columns)))


def _sorting_order(context: np.ndarray, word: np.ndarray) -> np.ndarray:
    """Return a stable order. Sorting the keys with their indices in the low bits is faster and smaller than argsort."""
    word_bits = int(word.max(initial=0)).bit_length()
    index_bits = len(word).bit_length()
    if int(context.max(initial=0)).bit_length() + word_bits + index_bits > 63:
        return np.argsort(ngram_keys(context, word), kind="stable")
    keys = context.astype(np.int64)
    keys <<= word_bits
    keys |= word
    keys <<= index_bits
    keys |= np.arange(len(word), dtype=np.int32)
    keys.sort()
    keys &= (1 << index_bits) - 1
    return keys
