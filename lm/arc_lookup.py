"""Finding a word's arc, for the kernels that walk an automaton."""

import numpy as np

from lm.arcs import NO_STATE, Arcs
from vinsa_support.kernels.jit import int64, subkernel
from vinsa_support.kernels.prefetch import prefetch


@subkernel
def first_arc_for(arcs: Arcs, state: int, word: int) -> int:
    """Return the state's first arc whose word is not less than `word`; past its last arc if there is none."""
    if (
        state == 0
        and 0 <= word < arcs.first[1]
        and arcs.word[word] == word
        and (word == 0 or arcs.word[word - 1] < word)
    ):
        return int64(word)  # an n-gram's unigrams are the vocabulary in order
    low = int64(arcs.first[state])
    count = int64(arcs.first[state + 1] - arcs.first[state])
    while count > 1:  # free of unpredictable branches, unlike the usual bisection
        half = count >> 1
        low += half * (arcs.word[np.uint64(low + half - 1)] < word)
        count -= half
    return low + (count == 1 and arcs.word[low] < word)


@subkernel
def back_off(arcs: Arcs, state: int, word: int) -> tuple[float, int]:
    """Return an n-gram's log probability of a word, and its next state."""
    score = 0.0
    here = int64(state)
    while here != NO_STATE:
        arc = first_arc_for(arcs, here, word)
        if arc < arcs.first[here + 1] and arcs.word[arc] == word:
            return score + arcs.weight[arc], int64(arcs.target[arc])
        score += arcs.backoff_weight[here]
        here = int64(arcs.backoff[here])
    return -np.inf, int64(0)


@subkernel
def prefetch_state(arcs: Arcs, state: int) -> None:
    prefetch(arcs.first, state)
    prefetch(arcs.backoff, state)
    prefetch(arcs.backoff_weight, state)
