"""Merging weighted n-gram models into one backoff model, in n log n time.

Each n-gram of any model gets the exact mixture. Other words get it approximately, through one backoff.
"""

from collections.abc import Sequence

import numpy as np

from lm.ngram.trie import BackoffModel, Level, ngram_keys, unigram_level
from lm.text.vocabulary import Vocabulary


def merge_ngrams(models: Sequence[BackoffModel], weights: Sequence[float]) -> BackoffModel:
    vocabulary = Vocabulary(word for model in models for word in model.vocabulary)
    levels, places = _union(vocabulary, models)
    mixed = [np.zeros(len(level.word)) for level in levels]
    for model, model_places, weight in zip(models, places, weights, strict=True):
        probability = np.zeros(1)
        backoff = np.ones(1)
        for index, level in enumerate(levels):
            probability = backoff[level.context] * probability[level.suffix]
            backoff = np.ones(len(probability))
            if index < len(model.levels):
                probability[model_places[index]] = np.exp(model.log_probabilities[index])
                backoff[model_places[index]] = np.exp(model.log_backoffs[index])
            mixed[index] += weight * probability
    with np.errstate(divide="ignore"):
        merged = BackoffModel(
            vocabulary,
            levels,
            [np.log(probabilities) for probabilities in mixed],
            [0 * probabilities for probabilities in mixed],
        )
    merged.normalize()
    return merged


def _union(vocabulary: Vocabulary, models: Sequence[BackoffModel]) -> tuple[list[Level], list[list[np.ndarray]]]:
    """Return all the n-grams, and for each model and order, where its own lie among them."""
    levels = [unigram_level(vocabulary)]
    places = [[vocabulary.numbers(model.vocabulary.words)] for model in models]
    for index in range(1, max(len(model.levels) for model in models)):
        present = [
            (model_places, model.levels[index])
            for model_places, model in zip(places, models, strict=True)
            if index < len(model.levels)
        ]
        all_keys = [
            ngram_keys(model_places[-1][level.context], model_places[0][level.word]) for model_places, level in present
        ]
        keys, numbers = np.unique(np.concatenate(all_keys), return_inverse=True)
        suffix = np.empty(len(keys), np.int32)
        for (model_places, level), place in zip(
            present, np.split(numbers, np.cumsum([len(k) for k in all_keys])), strict=False
        ):
            suffix[place] = model_places[-1][level.suffix]
            model_places.append(place.astype(np.int32))
        levels.append(Level((keys >> 32).astype(np.int32), keys.astype(np.int32), suffix))
    return levels, places
