"""Interpolated modified Kneser-Ney smoothing (Chen and Goodman, 1998)."""

import numpy as np

from lm.ngram.counts import Counts
from lm.ngram.trie import BackoffModel
from lm.vocabulary import BEGIN
from vinsa_support.errors import warn

_FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)


def kneser_ney(counts: Counts) -> BackoffModel:
    lower = np.full(1, 1 / (len(counts.vocabulary) - 1))
    probabilities, backoffs, fell_back = [], [], []
    for order, (level, count) in enumerate(zip(counts.levels, _continuation_counts(counts), strict=True), 1):
        discounts = _discounts(count)
        if discounts is None:
            fell_back.append(str(order))
        taken = np.array([0, *(discounts or _FALLBACK_DISCOUNTS)])[np.minimum(count, 3)]
        totals = np.bincount(level.context, count, len(lower))
        freed = np.bincount(level.context, taken, len(lower))
        backoff = np.divide(freed, totals, out=np.ones(len(lower)), where=totals > 0)
        lower = (count - taken) / totals[level.context] + backoff[level.context] * lower[level.suffix]
        probabilities.append(np.log(lower))
        backoffs.append(np.log(backoff))
    if fell_back:
        warn(
            f"The text is too small or too regular to estimate discounts at order {', '.join(fell_back)}. "
            "Using 0.5, 1 and 1.5."
        )
    probabilities[0][BEGIN] = -np.inf
    return BackoffModel(counts.vocabulary, counts.levels, probabilities, [*backoffs[1:], np.zeros(len(lower))])


def _continuation_counts(counts: Counts) -> list[np.ndarray]:
    """Below the top order, count the different words that precede an n-gram. None can precede `<s>`."""
    adjusted = []
    for count, above in zip(counts.counts, counts.levels[1:], strict=False):
        predecessors = np.bincount(above.suffix, minlength=len(count))
        adjusted.append(np.where(predecessors > 0, predecessors, count))
    return [*adjusted, counts.counts[-1]]


def _discounts(count: np.ndarray) -> tuple[float, ...] | None:
    """What to take from counts of 1, 2 and more, if the counts of counts support an estimate."""
    if not len(count):
        return _FALLBACK_DISCOUNTS
    seen = np.bincount(np.minimum(count, 5), minlength=6).tolist()
    if not all(seen[1:4]):
        return None
    base = seen[1] / (seen[1] + 2 * seen[2])
    discounts = tuple(r - (r + 1) * base * seen[r + 1] / seen[r] for r in (1, 2, 3))
    return discounts if min(discounts) > 0 else None
