"""Finding a maximum-entropy model's weights: by L-BFGS with a Gaussian prior, or by the paper's GIS."""

from itertools import count

import numpy as np
from scipy.optimize import minimize

from lm.adaptive.maxent.model import MaxentModel
from lm.adaptive.maxent.normalizer import EXPECT, OBSERVE, new_work, ngram_factors, pass_over
from lm.adaptive.maxent.selection import NO_PARENT, Design, design_features
from lm.adaptive.triggers import window_starts
from lm.automaton import Automaton
from lm.model import LanguageModel
from lm.ngram.compile import to_backoff_model
from lm.ngram.discounts import katz_discounts
from lm.options import TrainOptions
from lm.text.corpus import Corpus
from lm.text.vocabulary import Vocabulary
from vinsa_support.errors import require
from vinsa_support.parallel.threads import Progress, map_in_threads, one_blas_thread

_SHARD_TOKENS = 50_000
_TOLERANCE = 1e-4  # the relative gain in an iteration at which L-BFGS stops
_MAX_CHANGE = 25.0  # from the starting weights; keeps a wild step of the line search from overflowing
_LEAST_TARGET = 0.1


class _Expectations:
    def __init__(self, corpus: Corpus, design: Design, options: TrainOptions) -> None:
        self._tokens = corpus.tokens
        self._window_starts = window_starts(corpus, options.trigger_window)
        self._features = design.features
        self._jobs = options.jobs
        self.observed = self._gather(design.start, OBSERVE)[1] + design.ngram_counts

    def under(self, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the text's log-likelihood, and how often the model expects each feature to fire in it."""
        return self._gather(weights, EXPECT)

    def _gather(self, weights: np.ndarray, what: int) -> tuple[float, np.ndarray]:
        factors = ngram_factors(self._features, weights)

        def gather_shard(first: int) -> tuple[float, np.ndarray]:
            work = new_work(self._features, weights, factors)
            scores = np.zeros(min(_SHARD_TOKENS, len(self._tokens) - first))
            pass_over(self._features, work, self._tokens, self._window_starts, first, what, scores)
            return scores.sum(), work.tallies

        likelihood = 0.0
        tallies = np.zeros(len(weights))
        for shard_likelihood, shard_counts in map_in_threads(
            gather_shard, range(0, len(self._tokens), _SHARD_TOKENS), self._jobs
        ):
            likelihood += shard_likelihood
            tallies += shard_counts
        return likelihood, tallies


def train_maxent(
    corpus: Corpus, options: TrainOptions, prior_model: LanguageModel | None, progress: Progress
) -> MaxentModel:
    """Train a maximum-entropy model. With a prior, the model has the prior's vocabulary."""
    prior = None
    if prior_model is not None:
        require(isinstance(prior_model, Automaton) and prior_model.is_ngram, "The prior must be a plain n-gram.")
        prior = to_backoff_model(prior_model.automaton())
        corpus = corpus.with_vocabulary(prior_model.vocabulary)
    else:  # with the common words together, most features fall in the same few cache lines
        commonest_first = np.argsort(-corpus.word_counts(), kind="stable").tolist()
        corpus = corpus.with_vocabulary(Vocabulary(corpus.vocabulary.words[word] for word in commonest_first))
    design = design_features(corpus, options, prior)
    with one_blas_thread():
        fit = _lbfgs if options.trainer == "lbfgs" else _iterative_scaling
        weights = fit(design, _Expectations(corpus, design, options), options, progress)
    counts = corpus.word_counts()
    return MaxentModel(corpus.vocabulary, design.features, weights, options.trigger_window, counts / counts.sum())


def _lbfgs(design: Design, expectations: _Expectations, options: TrainOptions, progress: Progress) -> np.ndarray:
    trained = design.trained
    iteration = count(1)
    observed = expectations.observed[trained]
    # A weight's curvature is about its count, so this scaling makes all of them alike.
    scale = 1 / np.sqrt(observed + 1 / options.variance)

    def weights_at(point: np.ndarray) -> np.ndarray:
        weights = design.start.copy()
        weights[trained] += np.clip(point * scale, -_MAX_CHANGE, _MAX_CHANGE)
        return weights

    def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
        likelihood, expected = expectations.under(weights_at(point))
        change = point * scale
        gradient = (expected[trained] - observed + change / options.variance) * scale
        return change @ change / (2 * options.variance) - likelihood, gradient

    result = minimize(
        cost,
        np.zeros(len(scale)),
        jac=True,
        method="L-BFGS-B",
        callback=lambda _: progress(next(iteration), options.iterations),
        options={"maxiter": options.iterations, "ftol": _TOLERANCE},
    )
    return weights_at(result.x)


def _iterative_scaling(
    design: Design, expectations: _Expectations, options: TrainOptions, progress: Progress
) -> np.ndarray:
    """Run GIS on complemented n-grams, in which only the longest feature of a chain fires (section 5.1.2).

    Our weights stay nested, so a complemented feature's step is its own less its parent's.
    """
    children = np.flatnonzero(design.parent != NO_PARENT)
    parents = design.parent[children]

    def complemented(tallies: np.ndarray) -> np.ndarray:
        return np.asarray(tallies - np.bincount(parents, tallies[children], len(tallies)))

    targets = _discounted(complemented(expectations.observed).round().astype(int), design.family)
    weights = design.start.copy()
    for iteration in range(1, options.iterations + 1):
        expected = complemented(expectations.under(weights)[1])
        step = np.log(targets / np.maximum(expected, 1e-6)) / design.most_active * (design.trained & (expected > 1e-9))
        step[children] -= step[parents]
        weights = np.clip(weights + step, design.start - _MAX_CHANGE, design.start + _MAX_CHANGE)
        progress(iteration, options.iterations)
    return weights


def _discounted(counts: np.ndarray, family: np.ndarray) -> np.ndarray:
    """Return Good-Turing targets for each family of features, or counts less 0.5 where it has too few for that."""
    targets = counts.astype(np.float64)
    for in_family in (family == number for number in np.unique(family)):
        discounts = katz_discounts(counts[in_family])
        targets[in_family] -= 0.5 if discounts is None else discounts[np.minimum(counts[in_family], len(discounts) - 1)]
    return np.maximum(targets, _LEAST_TARGET)
