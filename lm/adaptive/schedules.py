"""How a mixture's weights depend on the length of the history and the size of each cache.

A schedule returns `[token, models then caches]` weights, which are then scaled to sum to one. An empty
cache always gets 0. Stored mixtures rely on these numbers, so a change needs a schedule with a new name.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from lm.adaptive.cache import Cache
from vinsa_support.errors import require

# By the cache's order: its greatest weight, and the size at which it has half of that.
_BY_SIZE = {1: (0.15, 20.0), 2: (0.12, 1.5), 3: (0.1, 1.0)}
_LENGTH_EDGES = np.array([0, 16, 64, 256])
_SIZE_EDGES = np.array([0, 1, 2, 4, 16, 64])


def by_size(shares: np.ndarray, caches: Sequence[Cache], lengths: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    most, half_size = np.array([_BY_SIZE[min(cache.order, 3)] for cache in caches]).reshape(-1, 2).T
    return np.hstack([np.tile(shares, (len(lengths), 1)), most * sizes / (sizes + half_size)])


def rosenfeld(shares: np.ndarray, caches: Sequence[Cache], lengths: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the weights of equation 40 of Rosenfeld (1996). With two models, the second is the maximum-entropy one."""
    require(len(shares) <= 2, "Rosenfeld's schedule takes an n-gram, and optionally a maximum-entropy model after it.")
    adaptive = np.minimum(0.3 + 0.4 * lengths / 60, 0.7) * (len(shares) - 1)
    columns = [1 - adaptive, adaptive][: len(shares)]
    for cache, size in zip(caches, sizes.T, strict=True):
        columns.append(np.minimum(0.001 * size, 0.05) if cache.order == 1 else 0.09 * (size > 0))
    return np.column_stack(columns)


SCHEDULES = {"size": by_size, "rosenfeld": rosenfeld}


def buckets_of(lengths: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    buckets = _LENGTH_EDGES.searchsorted(lengths, "right") - 1
    for size in sizes.T:
        buckets = buckets * len(_SIZE_EDGES) + _SIZE_EDGES.searchsorted(size, "right") - 1
    return buckets


def bucket_examples(caches: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the least length and sizes of each bucket, in order."""
    corners = np.array(list(product(_LENGTH_EDGES, *[_SIZE_EDGES] * caches)), float)
    return corners[:, 0], corners[:, 1:]
