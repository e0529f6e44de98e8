"""Training a VNSA, with alpha and beta found by N-fold cross-validation (section 4.3)."""

from collections.abc import Callable

import numpy as np

from lm.arcs import Arcs, sorted_arcs
from lm.ngram.counts import count_ngrams
from lm.scoring.paths import score_tokens
from lm.text.corpus import Corpus
from lm.text.vocabulary import MISSING
from lm.vnsa.discounts import discounted
from lm.vnsa.model import Vnsa
from lm.vnsa.network import Network
from lm.vnsa.prune import reachable_part
from vinsa_support.errors import collecting_warnings

_FIRST_ALPHA, _FIRST_BETA = 0.2, 0.9
_ALL_GROWING = 0.95  # a beta above this is made 1, which saves the arcs that stay
_BOUNDS = 0.001, 0.999


def train_vnsa(corpus: Corpus, order: int, discount: str, alpha: float | None, beta: float | None, folds: int) -> Vnsa:
    """Alpha matters only to the linear discount, and beta only from order 3. Each is sought if not given."""
    seek_alpha, seek_beta = alpha is None and discount == "linear" and order > 1, beta is None and order > 2
    chosen_alpha, chosen_beta = _FIRST_ALPHA if alpha is None else alpha, _FIRST_BETA if beta is None else beta
    if (seek_alpha or seek_beta) and (held_out := _held_out_sets(corpus, order, folds)):
        if seek_alpha:
            chosen_alpha = _minimum(lambda value: _entropy(held_out, discount, value, chosen_beta))
        if seek_beta:
            chosen_beta = _minimum(lambda value: _entropy(held_out, discount, chosen_alpha, value))
        if seek_alpha and seek_beta:
            chosen_alpha = _minimum(lambda value: _entropy(held_out, discount, value, chosen_beta))
        if seek_beta and discount == "kneser-ney" and chosen_beta > _ALL_GROWING:
            chosen_beta = 1.0
    network = Network(count_ngrams(corpus, order))
    arcs = _possible(network.weighted(discounted(network.counts, discount, chosen_alpha), chosen_beta))
    settings: dict[str, object] = {"order": order, "discount": discount}
    settings |= ({"alpha": chosen_alpha} if discount == "linear" else {}) | ({"beta": chosen_beta} if order > 2 else {})
    return reachable_part(Vnsa(corpus.vocabulary, arcs, network.start_state, network.states, settings))


def _held_out_sets(corpus: Corpus, order: int, folds: int) -> list[tuple[Network, np.ndarray]]:
    """For each fold, the network of the other folds and its own tokens. Words that only it has are OOVs."""
    sets, fold_of = [], corpus.folds(folds)
    for fold in np.unique(fold_of) if np.ptp(fold_of) else ():
        counts = count_ngrams(corpus.sentences_where(fold_of != fold), order)
        tokens = corpus.sentences_where(fold_of == fold).tokens
        sets.append((Network(counts), np.where((tokens > 0) & (counts.counts[0][tokens] == 0), MISSING, tokens)))
    return sets


def _entropy(held_out: list[tuple[Network, np.ndarray]], discount: str, alpha: float, beta: float) -> float:
    total = 0.0
    for network, tokens in held_out:
        with collecting_warnings():  # the final model repeats any
            arcs = network.weighted(discounted(network.counts, discount, alpha), beta)
        scores = score_tokens(arcs, network.start_state, tokens)
        total -= scores[tokens != MISSING].sum()
    return total


def _minimum(cost: Callable[[float], float]) -> float:
    from scipy.optimize import minimize_scalar

    return round(float(minimize_scalar(cost, bounds=_BOUNDS, options={"xatol": 0.005}).x), 3)


def _possible(arcs: Arcs) -> Arcs:
    """Drop the arcs of probability 0, such as those of singletons under sub-1."""
    kept = np.isfinite(arcs.weight)
    columns = (column[kept] for column in (arcs.sources(), arcs.word, arcs.weight, arcs.target))
    source, word, weight, target = columns
    return sorted_arcs(source, word, weight, target, arcs.backoff, arcs.backoff_weight)
