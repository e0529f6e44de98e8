"""The VNSA's discounts (appendix A), for a history seen N times with K different words after it.

| name            | a word seen r times  | the null transition |
| add-c           | r / (N + K)          | K / (N + K)         |
| add-1           | r / (N + 1)          | 1 / (N + 1)         |
| sub-1           | (r - 1) / N          | K / N               |
| linear          | (1 - alpha) r / N    | alpha               |
| linear-by-count | (1 - alpha[r]) r / N | the rest            |
| katz            | d[r] r / N           | the rest            |

`kneser-ney` is not in the paper: modified Kneser-Ney's discounted counts, which below the top order count contexts.
"""

from collections.abc import Callable, Sequence

import numpy as np

from lm.ngram.counts import Counts
from lm.ngram.smoothing import METHODS, katz, witten_bell
from lm.text.vocabulary import BEGIN

COUNT_CLASSES = 1, 2, 3, 5, 10  # the least count that each alpha is for
_FORMULAS: dict[str, Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]] = {
    "add-1": lambda count, total, alpha: count / (total + 1),
    "sub-1": lambda count, total, alpha: (count - 1) / total,
    "linear": lambda count, total, alpha: (1 - alpha) * count / total,
    "linear-by-count": lambda count, total, alpha: (
        (1 - alpha[np.searchsorted(COUNT_CLASSES, count, "right") - 1]) * count / total
    ),
}


def discounted(counts: Counts, discount: str, alphas: Sequence[float]) -> list[np.ndarray]:
    """Return P(w | h) for every n-gram, by order."""
    if discount == "kneser-ney":
        kept, *higher = METHODS[discount].shares(counts)
        kept = kept + (1 - kept.sum()) / (len(counts.vocabulary) - 1)
        kept[BEGIN] = 0
        return [kept, *higher]
    if discount in _FORMULAS:
        shares = [
            _FORMULAS[discount](count, counts.totals(index, count), np.array(alphas))
            for index, count in enumerate(counts.counts)
        ]
    else:
        shares = katz(counts) if discount == "katz" else witten_bell(counts)
    # The empty history has no null transition. Any words that were never seen share one add-c portion.
    unigrams = counts.counts[0].astype(np.float64)
    words = len(counts.vocabulary) - 1
    if (seen := np.count_nonzero(unigrams)) < words:
        unigrams += seen / words
        unigrams[BEGIN] = 0
    return [unigrams / unigrams.sum(), *shares[1:]]
