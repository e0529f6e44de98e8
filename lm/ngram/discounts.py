"""Discounting: how much of each count to keep, so that the rest can go to what was not seen.

Estimates come from the counts of counts, and are None where the text is too small or regular to give one.
"""

import numpy as np

from vinsa_support.errors import warn

KATZ_RELIABLE = 5  # counts above this are not discounted


def absolute_discounts(seen: np.ndarray, modified: bool) -> np.ndarray | None:
    """Return what to take from counts of 0, 1, 2 and more: one amount for all, or three (Chen and Goodman)."""
    if not all(seen[1 : 4 if modified else 3]):
        return None
    base = seen[1] / (seen[1] + 2 * seen[2])
    discounts = [r - (r + 1) * base * seen[r + 1] / seen[r] if modified else base for r in (1, 2, 3)]
    return np.array([0, *discounts]) if min(discounts) > 0 else None


def absolute_fallback(modified: bool) -> list[float]:
    return [0.5, 1, 1.5] if modified else [0.5]


def katz_discounts(counts: np.ndarray) -> np.ndarray | None:
    """Return what Good-Turing takes from counts of 0 to k + 1 and more, with k as large as gives sane ratios.

    d[r] = (r*/r - c) / (1 - c), where r* = (r + 1) n[r + 1] / n[r] and c = (k + 1) n[k + 1] / n[1]
    """
    seen = counts_of_counts(counts)
    for k in range(KATZ_RELIABLE, 1, -1):
        if all(seen[1 : k + 2]) and (common := (k + 1) * seen[k + 1] / seen[1]) < 1:
            ratios = [((r + 1) * seen[r + 1] / seen[r] / r - common) / (1 - common) for r in range(1, k + 1)]
            if all(0 < ratio <= 1 for ratio in ratios):
                return np.array([0, *(r * (1 - ratio) for r, ratio in enumerate(ratios, 1)), 0])
    return None


def with_fallbacks(
    estimates: list[np.ndarray | None], seen: list[np.ndarray], fallback: list[float]
) -> list[np.ndarray]:
    """Return each order's discounts, with one warning for those that have n-grams and no estimate."""
    lacking = [str(index + 1) for index, estimate in enumerate(estimates) if estimate is None and seen[index].any()]
    if lacking:
        warn(
            f"The text is too small or too regular to estimate discounts at order {', '.join(lacking)}. "
            f"Using {', '.join(map(str, fallback))}."
        )
    return [np.array([0, *fallback]) if estimate is None else estimate for estimate in estimates]


def discounted_counts(counts: np.ndarray, discounts: np.ndarray) -> np.ndarray:
    return np.asarray(counts - discounts[np.minimum(counts, len(discounts) - 1)])


def counts_of_counts(counts: np.ndarray) -> np.ndarray:
    """The last is of all the higher counts."""
    return np.bincount(np.minimum(counts, KATZ_RELIABLE + 2), minlength=KATZ_RELIABLE + 3)
