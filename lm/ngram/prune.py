"""Relative-entropy pruning (Stolcke, 1998): drop the n-grams whose loss changes the model least. n log n."""

import numpy as np

from lm.ngram.trie import BackoffModel
from lm.text.vocabulary import BEGIN, END
from vinsa_support.errors import require

_TINY = 1e-30


def prune_ngrams(model: BackoffModel, threshold: float = 0.0, size: int | None = None) -> BackoffModel:
    """Keep n-grams whose loss would raise perplexity by a share of `threshold` or more; at most `size` in all."""
    words = len(model.vocabulary)
    require(size is None or size >= words, f"Unigrams are never pruned, so the size must be at least {words:,}.")
    worth = pruning_losses(model)
    for index in reversed(range(2, len(worth))):  # an n-gram stays as long as any that builds on it
        for below in model.levels[index].context, model.levels[index].suffix:
            np.maximum.at(worth[index - 1], below, worth[index])
    flat = np.concatenate(worth)
    kept = flat >= np.log1p(threshold)
    if size is not None:
        kept[np.argsort(-flat, kind="stable")[size:]] = False  # stable, so ties favour lower orders
    pruned = model.keeping(np.split(kept, np.cumsum([len(level_worth) for level_worth in worth[:-1]], dtype=int)))
    pruned.normalize()
    return pruned


def pruning_losses(model: BackoffModel) -> list[np.ndarray]:
    """The relative entropy from dropping each n-gram alone, where a is the backoff before and a' after:

    -P(h) (P(w|h) [log P(w|h') + log a' - log P(w|h)] + [log a' - log a] P(unlisted words | h))
    """
    losses = [np.full(len(model.vocabulary), np.inf)]
    history = np.exp(model.log_probabilities[0])
    history[BEGIN] = history[END]
    for index, level in enumerate(model.levels[1:], 1):
        higher = np.exp(model.log_probabilities[index])
        lower = np.exp(model.log_probabilities[index - 1])[level.suffix]
        unlisted, unlisted_lower = (np.maximum(1 - mass, 0)[level.context] for mass in model.listed_mass(index))
        new_backoff = np.log(unlisted + higher + _TINY) - np.log(unlisted_lower + lower + _TINY)
        old_backoff = np.maximum(model.log_backoffs[index - 1], np.log(_TINY))[level.context]
        change = higher * (np.log(lower + _TINY) + new_backoff - np.log(higher + _TINY))
        losses.append(np.maximum(-history[level.context] * (change + unlisted * (new_backoff - old_backoff)), 0))
        history = history[level.context] * higher
    return losses
