"""Deleted interpolation (Jelinek and Mercer, 1980): P = weight x ML + (1 - weight) x the order below.

Histories share a weight within buckets of their count and of their mean count per different word. The
weights are found by EM, with each token of the text deleted from the counts in turn.
"""

import numpy as np

from lm.ngram.counts import Counts

_ITERATIONS = 20
_COUNT_BUCKETS = 16
_SPREAD_BUCKETS = 12
_UNSEEN = _COUNT_BUCKETS * _SPREAD_BUCKETS  # the bucket of histories that deletion empties; its weight is 0


def deleted_interpolation(counts: Counts) -> list[np.ndarray]:
    totals = [counts.totals(index, count) for index, count in enumerate(counts.counts)]
    kinds = [counts.totals(index, count > 0) for index, count in enumerate(counts.counts)]
    estimates = []
    buckets = []
    for count, total, kind in zip(counts.counts, totals, kinds, strict=True):
        estimates.append(np.maximum(count - 1, 0) / np.maximum(total - 1, 1))
        buckets.append(_bucket(total - 1, kind - (count == 1)))
    weights = [np.append(np.full(_UNSEEN, 0.5), 0) for _ in counts.levels]
    for _ in range(_ITERATIONS):
        weights = _reestimate(counts, estimates, buckets, weights)
    return [
        weight[_bucket(total, kind)] * count / total
        for weight, count, total, kind in zip(weights, counts.counts, totals, kinds, strict=True)
    ]


def _bucket(total: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    seen = np.maximum(total, 1)
    by_count = np.minimum(np.log2(seen), _COUNT_BUCKETS - 1).astype(int)
    by_spread = np.clip(2 * np.log2(seen / np.maximum(kinds, 1)), 0, _SPREAD_BUCKETS - 1).astype(int)
    return np.where(total > 0, by_count * _SPREAD_BUCKETS + by_spread, _UNSEEN)


def _reestimate(
    counts: Counts, estimates: list[np.ndarray], buckets: list[np.ndarray], weights: list[np.ndarray]
) -> list[np.ndarray]:
    order_shares = []
    lower = np.full(1, 1 / (len(counts.vocabulary) - 1))
    for level, estimate, bucket, weight in zip(counts.levels, estimates, buckets, weights, strict=True):
        weighted = weight[bucket] * estimate
        lower = weighted + (1 - weight[bucket]) * lower[level.suffix]
        order_shares.append(weighted / lower)

    # Tokens start at their longest n-gram; the share that it does not explain passes to its suffix.
    new_weights = []
    explained_above: np.ndarray = np.zeros(len(lower))
    for index in reversed(range(len(counts.levels))):
        arriving = counts.counts[index] - explained_above
        explained = arriving * order_shares[index]
        used, offered = (np.bincount(buckets[index], mass, _UNSEEN + 1) for mass in (explained, arriving))
        new_weights.append(np.append(((used + 0.5) / (offered + 1))[:_UNSEEN], 0))
        if index:
            explained_above = np.bincount(
                counts.levels[index].suffix, explained_above + explained, len(counts.counts[index - 1])
            )
    return new_weights[::-1]
