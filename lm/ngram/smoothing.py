"""Smoothing methods. Each says what probability an n-gram keeps for itself; lower orders get the rest.

Interpolated methods give that rest to all words, backoff methods only to those unseen after the history.
Below the unigrams lies the uniform distribution. All are linear in the number of n-grams.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from lm.automaton import Automaton
from lm.ngram.compile import to_automaton
from lm.ngram.counts import Counts, count_ngrams
from lm.ngram.deleted_interpolation import deleted_interpolation
from lm.ngram.discounts import (
    absolute_discounts,
    absolute_fallback,
    counts_of_counts,
    discounted_counts,
    katz_discounts,
    with_fallbacks,
)
from lm.ngram.trie import BackoffModel
from lm.text.corpus import Corpus
from lm.text.vocabulary import BEGIN

Shares = list[np.ndarray]  # for each order, the probability that each n-gram keeps


def maximum_likelihood(counts: Counts) -> Shares:
    return _relative(counts, counts.counts, counts.counts)


def additive(counts: Counts, amount: float = 1.0) -> Shares:
    """Give each n-gram (count + amount) / (total + amount V).

    Shorter n-grams keep nothing, so what is left stays uniform.
    """
    added = amount * (len(counts.vocabulary) - 1)
    return [
        count * full_length / (counts.totals(index, count) + added)
        for index, (count, full_length) in enumerate(zip(counts.counts, counts.full_length(), strict=True))
    ]


def witten_bell(counts: Counts) -> Shares:
    """Give each n-gram count / (total + different words), which is also Riccardi's add-c."""
    wholes = [count + (count > 0) for count in counts.counts]
    if _all_words_seen(counts):
        wholes[0] = counts.counts[0]
    return _relative(counts, counts.counts, wholes)


def katz(counts: Counts) -> Shares:
    estimates = [katz_discounts(count) for count in counts.counts]
    if _all_words_seen(counts):
        estimates[0] = np.zeros(1)
    shares = []
    for index, discounts in enumerate(with_fallbacks(estimates, list(map(counts_of_counts, counts.counts)), [0.5])):
        kept = discounted_counts(counts.counts[index], discounts)
        totals = counts.totals(index, counts.counts[index])
        # A history with only large counts would leave nothing for unseen words: pretend it was seen once more.
        undiscounted = counts.totals(index, kept) == totals
        shares.append(kept / (totals + (undiscounted & (index > 0 or not _all_words_seen(counts)))))
    return shares


def absolute(counts: Counts, *, continuations: bool = False, modified: bool = False) -> Shares:
    """Discount each count by an absolute amount. On continuation counts it is Kneser-Ney."""
    used = _continuation_counts(counts) if continuations else counts.counts
    seen = list(map(counts_of_counts, used))
    discounts = with_fallbacks(
        [absolute_discounts(level_seen, modified) for level_seen in seen], seen, absolute_fallback(modified)
    )
    return _relative(counts, list(map(discounted_counts, used, discounts)), used)


class Method(NamedTuple):
    shares: Callable[[Counts], Shares]
    interpolated: bool


METHODS = {
    "kneser-ney": Method(partial(absolute, continuations=True, modified=True), True),
    "kneser-ney-interpolated": Method(partial(absolute, continuations=True), True),
    "kneser-ney-backoff": Method(partial(absolute, continuations=True), False),
    "katz": Method(katz, False),
    "witten-bell": Method(witten_bell, True),
    "absolute": Method(absolute, True),
    "deleted-interpolation": Method(deleted_interpolation, True),
    "additive": Method(additive, True),
    "maximum-likelihood": Method(maximum_likelihood, True),
}


def train_ngram(
    corpus: Corpus, order: int, method: Method = METHODS["kneser-ney"], min_counts: Sequence[int] = ()
) -> Automaton:
    return to_automaton(smooth(count_ngrams(corpus, order), method, min_counts))


def smooth(counts: Counts, method: Method, min_counts: Sequence[int] = ()) -> BackoffModel:
    """Return the smoothed model. What is cut off backs off."""
    least = cut_offs(min_counts, len(counts.levels))
    kept = [count >= least_count for count, least_count in zip(counts.counts, least, strict=False)]
    lower = np.full(1, 1 / (len(counts.vocabulary) - 1))
    probabilities = []
    backoffs = []
    for index, (level, share) in enumerate(zip(counts.levels, method.shares(counts), strict=True)):
        share = share * kept[index]
        rest = rest_of(counts.per_history(index, share))
        lower = share + rest[level.context] * lower[level.suffix] if method.interpolated or not index else share
        with np.errstate(divide="ignore"):
            probabilities.append(np.log(lower))
            backoffs.append(np.log(rest))
    probabilities[0][BEGIN] = -np.inf
    model = BackoffModel(counts.vocabulary, counts.levels, probabilities, [*backoffs[1:], np.zeros(len(lower))])
    if max(min_counts, default=0) > 1:
        model = model.keeping(kept)
    if not method.interpolated:
        model.normalize()
    return model


def cut_offs(min_counts: Sequence[int], order: int) -> list[int]:
    """Return the least count to keep at each order.

    `min_counts` apply from bigrams up, and the last to all higher orders.
    """
    return list(accumulate([0, *min_counts, *[0] * order], max))[:order]


def rest_of(kept: np.ndarray) -> np.ndarray:
    rest = 1.0 - kept
    rest[rest < 1e-12] = 0  # rounding
    return rest


def _all_words_seen(counts: Counts) -> bool:
    """Return whether every word was seen, in which case Katz and Witten-Bell need not discount the unigrams."""
    return bool(counts.counts[0][BEGIN + 1 :].all())


def _relative(counts: Counts, kept: Sequence[np.ndarray], whole: Sequence[np.ndarray]) -> Shares:
    return [level_kept / counts.totals(index, whole[index]) for index, level_kept in enumerate(kept)]


def _continuation_counts(counts: Counts) -> list[np.ndarray]:
    """Below the top order, count the different words that precede an n-gram. None can precede `<s>`."""
    adjusted = []
    for count, above in zip(counts.counts, counts.levels[1:], strict=False):
        predecessors = np.bincount(above.suffix, minlength=len(count))
        adjusted.append(np.where(predecessors > 0, predecessors, count))
    return [*adjusted, counts.counts[-1]]
