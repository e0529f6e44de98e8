"""Interpolation weights by EM (Jelinek and Mercer, 1980), from each model's probability of each token."""

import math
from collections.abc import Sequence

import numpy as np

from lm.model import LanguageModel, State
from lm.text.corpus import Corpus
from lm.text.vocabulary import BEGIN, MISSING

_TOLERANCE = 1e-6
_MAX_ITERATIONS = 500


def token_probabilities(models: Sequence[LanguageModel], corpus: Corpus) -> np.ndarray:
    """Return the probabilities as `[token, model]`.

    A model gives 0 to a word that it lacks, so that any mixture sums to one.
    """
    columns = []
    for model in models:
        tokens = corpus.numbered_by(model.vocabulary)
        columns.append(np.exp(model.token_scores(corpus)) * (tokens[tokens != BEGIN] != MISSING))
    return np.column_stack(columns)


def step_each(
    models: Sequence[LanguageModel], states: Sequence[State], word: str, in_session: bool = False
) -> tuple[list[float], tuple[State, ...]]:
    """Return each model's probability of one word, and their next states."""
    steps = [model.step(state, word) for model, state in zip(models, states, strict=True)]
    probabilities = [
        math.exp(score) if word in model.vocabulary or (in_session and model.has_caches) else 0.0
        for model, (score, _) in zip(models, steps, strict=True)
    ]
    return probabilities, tuple(state for _, state in steps)


def estimate_weights(probabilities: np.ndarray, prior: np.ndarray | None = None, strength: float = 0.0) -> np.ndarray:
    """Return the weights of highest likelihood, drawn toward `prior` as if by `strength` more tokens."""
    prior = np.full(probabilities.shape[1], 1 / probabilities.shape[1]) if prior is None else prior
    weights = prior
    probabilities = probabilities[probabilities @ prior > 0]
    for _ in range(_MAX_ITERATIONS if len(probabilities) else 0):
        shares = weights * ((1 / (probabilities @ weights)) @ probabilities) + strength * prior
        weights, previous = shares / shares.sum(), weights
        if np.abs(weights - previous).max() < _TOLERANCE:
            break
    return weights
