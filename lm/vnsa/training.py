"""Training a VNSA, with alpha and beta found by N-fold cross-validation (section 4.3)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lm.arcs import Arcs, sorted_arcs
from lm.ngram.counts import count_ngrams
from lm.options import TrainOptions
from lm.paths import score_tokens
from lm.text.corpus import Corpus
from lm.text.vocabulary import MISSING
from lm.vnsa.discounts import discounted
from lm.vnsa.model import Vnsa
from lm.vnsa.network import Network
from lm.vnsa.prune import prune_states, reachable_part, threshold_for
from vinsa_support.errors import collecting_warnings

_FIRST_ALPHAS = {"linear": [0.2], "linear-by-count": [0.7, 0.45, 0.3, 0.15, 0.05]}
_FIRST_BETA = 0.9
_BETA = -1  # its place among the weights
_ALL_GROWING = 0.95  # a beta above this is made 1, which saves the arcs that stay
_BOUNDS = 0.001, 0.999


def train_vnsa(corpus: Corpus, options: TrainOptions) -> Vnsa:
    """Train a VNSA, and find the alphas and the beta that were not given.

    If the model is to be pruned, they are found for the pruned networks (section 4.5).
    """
    network = Network(count_ngrams(corpus, options.order))
    alphas = _FIRST_ALPHAS.get(options.discount, []) if options.alpha is None else [options.alpha]
    beta = _FIRST_BETA if options.beta is None else options.beta
    weights = [*alphas, beta]
    sought: list[int] = []  # places among the weights
    if options.alpha is None and options.order > 1:
        sought += range(len(alphas))
    if options.beta is None and options.order > 2:
        sought.append(_BETA)
    if sought:
        with collecting_warnings():  # the final model repeats any
            weights = _cross_validated(corpus, network, options, weights, sought)
    return reachable_part(_weighted(network, options.discount, weights))


def _cross_validated(
    corpus: Corpus, network: Network, options: TrainOptions, first_weights: list[float], sought: list[int]
) -> list[float]:
    """Return the weights of least held-out entropy. They are found one at a time, and all but the last twice."""
    held_out = _held_out_sets(corpus, options.order, options.folds)
    if not held_out:
        return first_weights
    weights = first_weights.copy()
    threshold = options.prune_threshold or 0
    if options.prune_size is not None:
        unpruned = _weighted(network, options.discount, weights)
        threshold = max(threshold, threshold_for(unpruned, options.prune_size))
    for place in sought + sought[:-1]:
        weights[place] = _minimum(partial(_entropy, held_out, options.discount, threshold, weights, place))
    if _BETA in sought and options.discount == "kneser-ney" and weights[_BETA] > _ALL_GROWING:
        weights[_BETA] = 1.0
    return weights


def _weighted(network: Network, discount: str, weights: list[float]) -> Vnsa:
    """Return the VNSA that has these weights, which are any alphas and then beta."""
    (*alphas, beta) = weights
    order = len(network.counts.levels)
    arcs = _possible(network.weighted(discounted(network.counts, discount, alphas), beta))
    settings: dict[str, object] = {"order": order, "discount": discount}
    if alphas:
        settings |= {"alpha": alphas[0]} if len(alphas) == 1 else {"alphas": alphas}
    if order > 2:
        settings["beta"] = beta
    return Vnsa(network.counts.vocabulary, arcs, network.start_state, network.states, settings)


def _held_out_sets(corpus: Corpus, order: int, folds: int) -> list[tuple[Network, np.ndarray]]:
    """Return, for each fold, the network of the other folds and the fold's own tokens."""
    fold_of = corpus.folds(folds)
    used_folds = np.unique(fold_of)
    if len(used_folds) < 2:
        return []
    sets = []
    for fold in used_folds:
        counts = count_ngrams(corpus.sentences_where(fold_of != fold), order)
        tokens = corpus.sentences_where(fold_of == fold).tokens
        is_unseen = (tokens > 0) & (counts.counts[0][tokens] == 0)
        sets.append((Network(counts), np.where(is_unseen, MISSING, tokens)))
    return sets


def _entropy(
    held_out: list[tuple[Network, np.ndarray]],
    discount: str,
    threshold: float,
    weights: list[float],
    place: int,
    value: float,
) -> float:
    """Return the entropy with this value in one place of the weights."""
    total = 0.0
    tried = weights.copy()
    tried[place] = value
    for network, tokens in held_out:
        model = _weighted(network, discount, tried)
        model = prune_states(model, threshold) if threshold else model
        total -= score_tokens(model.arcs, model.start_state, tokens)[tokens != MISSING].sum()
    return total


def _minimum(cost: Callable[[float], float]) -> float:
    from scipy.optimize import minimize_scalar

    return round(float(minimize_scalar(cost, bounds=_BOUNDS, options={"xatol": 0.005}).x), 3)


def _possible(arcs: Arcs) -> Arcs:
    """Drop the arcs of probability 0, such as those of singletons under sub-1."""
    kept = np.isfinite(arcs.weight)
    if kept.all():
        return arcs
    columns = (column[kept] for column in (arcs.sources(), arcs.word, arcs.weight, arcs.target))
    source, word, weight, target = columns
    return sorted_arcs(source, word, weight, target, arcs.backoff, arcs.backoff_weight)
