"""Finding many n-grams among many, by a hash table whose slots are fetched ahead of their turn."""

import numpy as np

from vinsa_support.hashing import first_slot
from vinsa_support.jit import kernel, subkernel, uint64
from vinsa_support.prefetch import prefetch

_SLOT = np.dtype([("key", "i8"), ("place", "i4")])  # 1 + the place, so that 0 is empty
_AHEAD = 24


def find_keys(keys: np.ndarray, wanted: np.ndarray, absent: int) -> np.ndarray:
    """The place of each wanted key among the keys."""
    places = np.full(len(wanted), absent, np.int32)
    _find(keys, wanted, np.zeros(2 << (len(keys) * 3 // 4).bit_length(), _SLOT), places)
    return places


@subkernel
def _slot_for(slots: np.ndarray, keys: np.ndarray, index: int) -> int:
    prefetch(slots, first_slot(slots, 0, keys[min(index + _AHEAD, len(keys) - 1)]))
    slot = first_slot(slots, 0, keys[index])
    while slots[uint64(slot)].place and slots[uint64(slot)].key != keys[index]:
        slot = (slot + 1) & (len(slots) - 1)
    return uint64(slot)


@kernel
def _find(keys: np.ndarray, wanted: np.ndarray, slots: np.ndarray, places: np.ndarray) -> None:
    for index in range(len(keys)):
        slot = slots[_slot_for(slots, keys, index)]
        slot.key, slot.place = keys[index], index + 1
    for index in range(len(wanted)):
        place = slots[_slot_for(slots, wanted, index)].place
        if place:
            places[index] = place - 1
