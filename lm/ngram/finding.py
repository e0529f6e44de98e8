"""Finding many n-grams among many, by a hash table whose slots are fetched ahead of their turn."""

import numpy as np

from lm.ngram.trie import ABSENT, Level
from vinsa_support.hashing import first_slot
from vinsa_support.jit import int64, kernel, subkernel, uint64
from vinsa_support.prefetch import prefetch
from vinsa_support.store import read_only

_SLOT = np.dtype([("context", "i4"), ("word", "i4"), ("place", "i4")])  # 1 + the place, so that 0 is empty
_AHEAD = 24


class Finder:
    def __init__(self, level: Level) -> None:
        self._slots = np.zeros(2 << (len(level.word) * 3 // 4).bit_length(), _SLOT)
        _insert(self._slots, read_only(level.context, np.int32), read_only(level.word, np.int32))

    def find(self, context: np.ndarray, word: np.ndarray) -> np.ndarray:
        """Return the index in the level of each (context, word), or ABSENT."""
        places = np.empty(len(word), "i4")
        _find(self._slots, read_only(context, np.int32), read_only(word, np.int32), places)
        return places


@subkernel
def _slot_for(slots: np.ndarray, context: np.ndarray, word: np.ndarray, index: int) -> int:
    ahead = min(index + _AHEAD, len(word) - 1)
    prefetch(slots, first_slot(slots, int64(context[ahead]) << 4, word[ahead]))
    place = first_slot(slots, int64(context[index]) << 4, word[index])  # shifted clear of a large vocabulary's numbers
    while slots[uint64(place)].place:
        if slots[uint64(place)].context == context[index] and slots[uint64(place)].word == word[index]:
            break
        place = (place + 1) & (len(slots) - 1)
    return uint64(place)


@kernel
def _insert(slots: np.ndarray, context: np.ndarray, word: np.ndarray) -> None:
    for index in range(len(word)):
        slot = slots[_slot_for(slots, context, word, index)]
        slot.context = context[index]
        slot.word = word[index]
        slot.place = index + 1


@kernel
def _find(slots: np.ndarray, context: np.ndarray, word: np.ndarray, places: np.ndarray) -> None:
    for index in range(len(word)):
        place = slots[_slot_for(slots, context, word, index)].place
        places[index] = place - 1 if place else ABSENT
