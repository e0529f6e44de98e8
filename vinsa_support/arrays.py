"""Small operations that numpy lacks."""

import ctypes
from collections.abc import Sequence
from contextlib import suppress

import numpy as np


def spread(starts: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join the ranges `start` to `start + length`, and say which range each item came from."""
    owner = np.repeat(np.arange(len(lengths)), lengths)
    return np.arange(len(owner)) + (starts - (np.cumsum(lengths) - lengths))[owner], owner


def matching_pairs(left: np.ndarray, sorted_right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of every pair of equal values."""
    starts = np.searchsorted(sorted_right, left)
    right, owner = spread(starts, np.searchsorted(sorted_right, left, "right") - starts)
    return owner, right


def group_by(keys: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the order that sorts by the keys, and where in it each distinct tuple of keys starts."""
    order = np.lexsort(keys[::-1])
    opens_group = np.arange(len(order)) == 0
    for key in keys:
        opens_group[1:] |= key[order[1:]] != key[order[:-1]]
    return order, np.flatnonzero(opens_group)


def joined_and_freed(parts: list[np.ndarray], dtype: type | None = None) -> np.ndarray:
    """Return the concatenation of some arrays. Their list is emptied meanwhile, so that few are held twice."""
    stop = sum(map(len, parts))
    joined = np.empty(stop, dtype or parts[0].dtype)
    while parts:
        start = stop - len(parts[-1])
        joined[start:stop] = parts.pop()
        stop = start
    release_memory()
    return joined


def release_memory() -> None:
    """Give freed memory back to the system. The GNU C library keeps it unless it is asked."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def logistic(log_odds: float | np.ndarray) -> np.ndarray:
    """Return the chance that has these log odds. scipy has this too, but is slow to import."""
    return np.asarray(1 / (1 + np.exp(np.minimum(-np.asarray(log_odds, np.float64), 700))))
