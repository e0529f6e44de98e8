"""Weighting one level of one shard.

An n-gram needs the probability and the state of its suffix, which lies in the shard of its second word. That shard
knows which n-grams end in its own, and so passes both on, already in nearly the right order.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lm.ngram.discounts import discounted_counts
from lm.ngram.smoothing import rest_of
from lm.spilled.counting import Shard
from lm.text.vocabulary import BEGIN


class Task(NamedTuple):
    shard: Shard
    level: int
    is_top: bool
    discounts: np.ndarray
    first_state: int  # of the states among its n-grams
    sources: Sequence[tuple[Shard, int, int]]  # the parts of the level below that were passed to it


def smooth_unigrams(shards: Sequence[Shard], discounts: np.ndarray, has_bigrams: bool) -> None:
    """Smooth all the unigrams together, since they share one history."""
    adjusted = np.concatenate([shard.load(0, "adjusted") for shard in shards])
    share, rest = _shares(np.zeros(len(adjusted), np.int32), adjusted, True, discounts, 1)
    probability = share + rest[0] * (1 / (len(adjusted) - 1))
    first_state = 1
    for shard in shards:
        shard_probability = probability[shard.first : shard.stop]
        task = Task(shard, 0, not has_bigrams, discounts, first_state, ())
        first_state += _store(task, shard_probability, np.zeros(len(shard_probability), np.int32))


def smooth_level(task: Task) -> None:
    shard = task.shard
    level = task.level
    context = shard.load(level, "context")
    was_state = shard.load(level - 1, "children") > 0
    adjusted = shard.load(level, "adjusted")
    kept = shard.load(level, "kept")
    share, rest = _shares(context, adjusted, kept, task.discounts, len(was_state))
    with np.errstate(divide="ignore"):
        shard.save(level - 1, backoff_weight=np.log(rest))
    # The parts come by second word, and each is in order of first word.
    second_word = shard.load(1, "word")
    for lower in range(2, level + 1):
        second_word = second_word[shard.load(lower, "context")]
    source_of = np.searchsorted([source.stop for source, _, _ in task.sources], second_word, "right")
    places = np.argsort(source_of.astype(np.uint16), kind="stable")
    del second_word, source_of, adjusted

    def passed(name: str) -> np.ndarray:
        parts = np.concatenate([source.load(level - 1, name, start, stop) for source, start, stop in task.sources])
        ordered = np.empty_like(parts)
        ordered[places] = parts
        return ordered

    _store(task, share + rest[context] * passed("passed_probability"), passed("passed_state"))


def _shares(
    context: np.ndarray, adjusted: np.ndarray, kept: np.ndarray | bool, discounts: np.ndarray, histories: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return what each n-gram keeps for itself, and what each history leaves to the order below."""
    share = discounted_counts(adjusted, discounts) / np.bincount(context, adjusted, histories)[context] * kept
    return share, rest_of(np.bincount(context, share, histories))


def _store(task: Task, probability: np.ndarray, suffix_state: np.ndarray) -> int:
    """Returns how many of the n-grams are states."""
    shard = task.shard
    level = task.level
    longer = np.zeros(0, int) if task.is_top else shard.load(level + 1, "context")[shard.load(level + 1, "kept")]
    children = np.bincount(longer, minlength=len(probability))
    target = suffix_state.copy()
    states = np.flatnonzero(children)
    target[states] = task.first_state + np.arange(len(states))
    with np.errstate(divide="ignore"):
        weight = np.where(shard.load(level, "word") == BEGIN, -np.inf, np.log(probability))
    shard.save(level, weight=weight, target=target, children=children, backoff=suffix_state)
    shard.save(level, backoff_weight=np.zeros(len(weight), np.float32))  # until the next level knows better
    extended = shard.load(level, "extended")
    shard.save(level, passed_probability=probability[extended], passed_state=target[extended])
    return len(states)
