"""Grouping and joining on numpy arrays."""

from collections.abc import Sequence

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
