"""Finding many n-grams among many, by a hash table whose slots are fetched ahead of their turn."""

import numpy as np

from lm.ngram.trie import ABSENT, Level
from vinsa_support.files.store import read_only
from vinsa_support.kernels.hash_tables import first_slot
from vinsa_support.kernels.jit import int64, kernel, subkernel, uint64
from vinsa_support.kernels.prefetch import prefetch

_AHEAD = 24


class Finder:
    """A slot holds only 1 + an n-gram's index, and 0 if it is empty. The level's own arrays hold the keys."""

    def __init__(self, level: Level) -> None:
        self._slots = np.zeros(2 << (len(level.word) * 3 // 4).bit_length(), np.int32)
        self._keys = read_only(level.context, np.int32), read_only(level.word, np.int32)
        _insert(self._slots, *self._keys)

    def find(self, context: np.ndarray, word: np.ndarray) -> np.ndarray:
        """Return the index in the level of each (context, word), or ABSENT."""
        places = np.empty(len(word), "i4")
        _find(self._slots, self._keys, read_only(context, np.int32), read_only(word, np.int32), places)
        return places


@subkernel
def _first_slot(slots: np.ndarray, context: np.ndarray, word: np.ndarray, index: int) -> int:
    index = min(index, len(word) - 1)
    return first_slot(slots, int64(context[index]) << 4, word[index])  # shifted clear of a large vocabulary's numbers


@kernel
def _insert(slots: np.ndarray, context: np.ndarray, word: np.ndarray) -> None:
    for index in range(len(word)):
        prefetch(slots, _first_slot(slots, context, word, index + _AHEAD))
        slot = _first_slot(slots, context, word, index)
        while slots[uint64(slot)]:
            slot = (slot + 1) & (len(slots) - 1)
        slots[uint64(slot)] = index + 1


@kernel
def _find(slots: np.ndarray, keys: tuple, context: np.ndarray, word: np.ndarray, places: np.ndarray) -> None:
    listed_context, listed_word = keys
    for index in range(len(word)):
        prefetch(slots, _first_slot(slots, context, word, index + _AHEAD))
        coming = slots[uint64(_first_slot(slots, context, word, index + _AHEAD // 2))] - 1
        prefetch(listed_context, coming)
        prefetch(listed_word, coming)
        slot = _first_slot(slots, context, word, index)
        place = slots[uint64(slot)] - 1
        while place != ABSENT and (listed_word[place] != word[index] or listed_context[place] != context[index]):
            slot = (slot + 1) & (len(slots) - 1)
            place = slots[uint64(slot)] - 1
        places[index] = place
