"""Cache probabilities, by scanning the window: no tables to keep, at a cost of one window per token."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lm.adaptive.cache import Cache
from lm.text.vocabulary import BEGIN
from vinsa_support.files.store import read_only
from vinsa_support.kernels.jit import kernel, subkernel


class CacheTables(NamedTuple):
    order: np.ndarray  # int64[cache]
    window: np.ndarray
    worth: np.ndarray  # float64[cache, age]
    kept: np.ndarray  # float64[cache, word + 2]: 1 or 0. The last two are for all learnt words, and for MISSING.


def cache_tables(caches: Sequence[Cache], frequencies: np.ndarray) -> CacheTables:
    ages = np.arange(max((cache.window for cache in caches), default=0) + 1)
    worth = np.ones((len(caches), len(ages)))
    kept = np.zeros((len(caches), len(frequencies) + 2))
    for index, cache in enumerate(caches):
        if cache.half_life:
            worth[index] = np.maximum(0.5 ** (ages / cache.half_life), 1e-200)
        kept[index, BEGIN + 1 : -1] = np.append(frequencies[BEGIN + 1 :], 0) < (cache.rare_below or np.inf)
    order, window = (np.array([getattr(cache, name) for cache in caches], np.int64) for name in ("order", "window"))
    return CacheTables(order, window, worth, kept)


def look_up(
    tables: CacheTables, tokens: np.ndarray, places: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return `[place, cache]` probabilities and cache sizes for the tokens at `places`, in documents from `starts`.

    A cache's size is the number of its entries with the current context.
    """
    probabilities, sizes = np.zeros((2, len(places), len(tables.order)))
    _look_up(tables, read_only(tokens, np.int32), places, starts, probabilities, sizes)
    return probabilities, sizes


@subkernel
def _same_context(tokens: np.ndarray, one: int, other: int, order: int) -> bool:
    back = 1
    while back < order and tokens[np.uint64(one - back)] == tokens[np.uint64(other - back)]:
        back += 1
    return back == order


@kernel
def _look_up(
    tables: CacheTables,
    tokens: np.ndarray,
    places: np.ndarray,
    starts: np.ndarray,
    probabilities: np.ndarray,
    sizes: np.ndarray,
) -> None:
    for row in range(len(places)):
        place = places[row]
        for cache in range(len(tables.order)):
            order = tables.order[cache]
            hits = 0.0
            total = 0.0
            size = 0.0
            for earlier in range(max(starts[row] + order - 1, place - tables.window[cache]), place):
                if _same_context(tokens, earlier, place, order):
                    token = tokens[np.uint64(earlier)]
                    kept = tables.kept[cache, min(token, tables.kept.shape[1] - 2)]
                    worth = tables.worth[cache, np.uint64(place - earlier)] * kept
                    hits += worth * (token == tokens[place])
                    total += worth
                    size += kept
            probabilities[row, cache] = hits / total if size else 0.0
            sizes[row, cache] = size
