"""The automaton of one class: a prefix tree of its members (Riccardi's figures 8 and 9)."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from lm.arcs import NO_STATE, sorted_arcs
from lm.automaton import Automaton
from lm.text.vocabulary import END_WORD, Phrase, Vocabulary


def member_probabilities(counts: Mapping[Phrase, float]) -> dict[Phrase, float]:
    """Add-c discounting, with what it frees shared by all members. With no counts they are equally likely."""
    freed = max(sum(count > 0 for count in counts.values()), 1)
    total = sum(counts.values()) + freed
    return {member: (count + freed / len(counts)) / total for member, count in counts.items()}


def member_automaton(probabilities: Mapping[Phrase, float]) -> Automaton:
    """Return an automaton that accepts each member, followed by `</s>`, with that member's probability."""
    mass: dict[Phrase, float] = defaultdict(float)
    for member, probability in probabilities.items():
        for length in range(len(member) + 2):
            mass[(*member, END_WORD)[:length]] += probability
    states = {prefix: number for number, prefix in enumerate(p for p in mass if p[-1:] != (END_WORD,))}
    prefixes = [prefix for prefix in mass if prefix]
    vocabulary = Vocabulary(prefix[-1] for prefix in prefixes)
    arcs = sorted_arcs(
        np.array([states[prefix[:-1]] for prefix in prefixes]),
        vocabulary.numbers([prefix[-1] for prefix in prefixes]),
        np.log([mass[prefix] / mass[prefix[:-1]] for prefix in prefixes]),
        np.array([states.get(prefix, 0) for prefix in prefixes]),
        np.full(len(states), NO_STATE),
        np.zeros(len(states)),
    )
    return Automaton(vocabulary, arcs, 0)
