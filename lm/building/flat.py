"""The automata that stand in for a language model when there is to be none."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from lm.arcs import NO_STATE, Arcs
from lm.automaton import Automaton
from lm.boosting import RARE_PROBABILITY
from lm.text.vocabulary import END, Vocabulary


def flat_model(words: Iterable[str]) -> Automaton:
    """Return a unigram that gives every word the probability of a rare one, and lets a sentence end for free."""
    vocabulary = Vocabulary(words)
    word = np.arange(END, len(vocabulary))
    weight = np.where(word == END, 0, math.log(RARE_PROBABILITY))
    arcs = Arcs(np.array([0, len(word)]), word, weight, 0 * word, np.array([NO_STATE]), np.zeros(1))
    return Automaton(vocabulary, arcs, 0, history_starts=[0, 1])


def with_free_words(model: Automaton) -> Automaton:
    """Return a flat model in which a word costs nothing, so that a boosted one is left with its boost as a gain."""
    arcs = model.arcs
    weight = np.where(arcs.word == END, arcs.weight, arcs.weight - math.log(RARE_PROBABILITY))
    return Automaton(model.vocabulary, arcs._replace(weight=weight), 0, history_starts=model.history_starts)


def sentence_model(words: Sequence[str], unused: Sequence[str] = ()) -> Automaton:
    """Return a model that allows one sentence, at no cost. Its vocabulary also has the `unused` words."""
    vocabulary = Vocabulary([*words, *unused])
    count = len(words) + 1
    states = np.arange(count)
    word = np.array([*vocabulary.numbers_in_any_case(words), END])
    target = np.append(states[1:], 0)
    arcs = Arcs(np.arange(count + 1), word, np.zeros(count), target, np.full(count, NO_STATE), np.zeros(count))
    return Automaton(vocabulary, arcs, 0)
