"""Limiting a finished automaton to a list of words, for decoding."""

from collections.abc import Iterable

import numpy as np

from lm.arcs import NO_STATE, NULL_WORD, Arcs
from lm.automaton import Automaton
from lm.text.vocabulary import BEGIN, END, MISSING, Vocabulary
from vinsa_support.arrays import spread

_LEAST_MASS = 1e-30


def limited(model: Automaton, words: Iterable[str]) -> Automaton:
    """Return the part of a model that has only these words. They share what the other words had in each state."""
    numbers = model.vocabulary.numbers(list(words))
    kept_words = np.union1d([BEGIN, END], numbers[numbers != MISSING])
    new_word = np.full(len(model.vocabulary) + 1, NULL_WORD, np.int32)  # the last is for null arcs
    new_word[kept_words] = np.arange(len(kept_words))
    is_allowed = new_word != NULL_WORD
    is_allowed[NULL_WORD] = True

    arcs = model.arcs
    states = _reachable(arcs, model.start_state, is_allowed)
    chosen, source = _allowed_arcs(arcs, states, is_allowed)
    backoff = np.where(arcs.backoff[states] == NO_STATE, NO_STATE, np.searchsorted(states, arcs.backoff[states]))
    part = Arcs(
        first=np.searchsorted(source, np.arange(len(states) + 1)),
        word=new_word[arcs.word[chosen]],
        weight=arcs.weight[chosen],
        target=np.searchsorted(states, arcs.target[chosen]),
        backoff=backoff,
        backoff_weight=arcs.backoff_weight[states],
    )
    vocabulary = Vocabulary(model.vocabulary.words[word] for word in kept_words.tolist())
    start, *history_starts = np.searchsorted(states, [model.start_state, *model.history_starts]).tolist()
    return Automaton(vocabulary, _renormalized(part), start, history_starts=history_starts)


def _allowed_arcs(arcs: Arcs, states: np.ndarray, is_allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the allowed arcs of some states, and for each the place of its state among those."""
    chosen, source = spread(arcs.first[states], arcs.first[states + 1] - arcs.first[states])
    is_kept = is_allowed[arcs.word[chosen]]
    return chosen[is_kept], source[is_kept]


def _reachable(arcs: Arcs, start: int, is_allowed: np.ndarray) -> np.ndarray:
    is_reached = np.zeros(len(arcs.backoff), bool)
    newest = np.unique([0, start])
    while len(newest):
        is_reached[newest] = True
        chosen, _ = _allowed_arcs(arcs, newest, is_allowed)
        onward = np.append(arcs.target[chosen], arcs.backoff[newest])
        newest = np.unique(onward[(onward != NO_STATE) & ~is_reached[onward]])
    return np.flatnonzero(is_reached)


def _renormalized(arcs: Arcs) -> Arcs:
    """Scale each state's paths to sum to one. Null transitions lead downward, so the masses settle level by level."""
    states = len(arcs.backoff)
    source = arcs.sources()
    is_null = arcs.word == NULL_WORD
    shares = np.where(arcs.word == BEGIN, 0, np.exp(arcs.weight.astype(np.float64)))
    backoff_shares = np.where(arcs.backoff == NO_STATE, 0, np.exp(arcs.backoff_weight.astype(np.float64)))
    mass = np.zeros(states)
    while True:
        of_arcs = np.bincount(source, shares * np.where(is_null, mass[arcs.target], 1), states)
        fuller = of_arcs + backoff_shares * mass[arcs.backoff]
        if np.array_equal(fuller, mass):
            break
        mass = fuller
    logs = np.log(np.maximum(mass, _LEAST_MASS))
    weight = arcs.weight - logs[source] + np.where(is_null, logs[arcs.target], 0)
    return arcs._replace(weight=weight, backoff_weight=arcs.backoff_weight - logs + logs[arcs.backoff])
