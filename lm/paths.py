"""Scoring text with an automaton: by exact backoff, by the sum over paths, or by the best path."""

from typing import NamedTuple

import numpy as np

from lm.arcs import NO_STATE, NULL_WORD, Arcs
from lm.vocabulary import BEGIN, MISSING
from vinsa_support.jit import int64, kernel, subkernel


class Frontier(NamedTuple):
    """A set of states with a share of probability each."""

    states: np.ndarray  # int32: the first `size[0]` are in the set
    share: np.ndarray  # float64[state], 0 outside the set
    size: np.ndarray  # int64[1]


def score_tokens(
    arcs: Arcs, start: int, tokens: np.ndarray, *, one_path: bool = False, best_path: bool = False
) -> np.ndarray:
    """Return a log probability for each token of `<s> words </s> <s> ...`; `<s>` gets 0."""
    scores = np.zeros(len(tokens))
    if one_path:
        _score_by_backoff(arcs, start, tokens, scores)
    else:
        count = len(arcs.backoff)
        frontiers = [Frontier(np.zeros(count, np.int32), np.zeros(count), np.zeros(1, np.int64)) for _ in "ab"]
        _score_by_paths(arcs, start, tokens, best_path, frontiers[0], frontiers[1], scores)
    return scores


@subkernel
def first_arc_for(arcs: Arcs, state: int, word: int) -> int:
    """The state's first arc whose word is not less than `word`; past its last arc if there is none."""
    if (
        state == 0
        and 0 <= word < arcs.first[1]
        and arcs.word[word] == word
        and (word == 0 or arcs.word[word - 1] < word)
    ):
        return int64(word)  # an n-gram's unigrams are the vocabulary in order
    low, count = int64(arcs.first[state]), int64(arcs.first[state + 1] - arcs.first[state])
    while count > 1:  # free of unpredictable branches, unlike the usual bisection
        half = count >> 1
        low += half * (arcs.word[np.uint64(low + half - 1)] < word)
        count -= half
    return low + (count == 1 and arcs.word[low] < word)


@subkernel
def back_off(arcs: Arcs, state: int, word: int) -> tuple[float, int]:
    """An n-gram's log probability of a word, and its next state."""
    score, here = 0.0, int64(state)
    while here != NO_STATE:
        arc = first_arc_for(arcs, here, word)
        if arc < arcs.first[here + 1] and arcs.word[arc] == word:
            return score + arcs.weight[arc], int64(arcs.target[arc])
        score += arcs.backoff_weight[here]
        here = int64(arcs.backoff[here])
    return -np.inf, int64(0)


@kernel
def _score_by_backoff(arcs: Arcs, start: int, tokens: np.ndarray, scores: np.ndarray) -> None:
    state = start
    for position in range(len(tokens)):
        if tokens[position] == BEGIN:
            state = start
        else:
            scores[position], state = back_off(arcs, state, tokens[position])


@subkernel
def _add(frontier: Frontier, state: int, share: float, best_path: bool) -> None:
    if share > 0:
        held = frontier.share[state]
        if held == 0:
            frontier.states[frontier.size[0]] = state
            frontier.size[0] += 1
        frontier.share[state] = max(held, share) if best_path else held + share


@subkernel
def _pop_highest(frontier: Frontier) -> tuple[int, float]:
    """Null transitions only lead down, so the highest state has received all its share."""
    last = frontier.size[0] - 1
    highest = last
    for index in range(last):
        if frontier.states[index] > frontier.states[highest]:
            highest = index
    state = frontier.states[highest]
    frontier.states[highest], frontier.size[0] = frontier.states[last], last
    share, frontier.share[state] = frontier.share[state], 0.0
    return state, share


@subkernel
def _pass_on(arcs: Arcs, state: int, word: int, share: float, onward: Frontier, best_path: bool) -> None:
    for arc in range(first_arc_for(arcs, state, word), arcs.first[state + 1]):
        if arcs.word[arc] != word:
            break
        _add(onward, arcs.target[arc], share * np.exp(np.float64(arcs.weight[arc])), best_path)


@kernel
def _score_by_paths(
    arcs: Arcs,
    start: int,
    tokens: np.ndarray,
    best_path: bool,
    waiting: Frontier,
    reached: Frontier,
    scores: np.ndarray,
) -> None:
    """The forward algorithm, or Viterbi's, rescaled at each word."""
    scale = 1.0
    for position in range(len(tokens)):
        word = tokens[position]
        while waiting.size[0]:
            state, share = _pop_highest(waiting)
            if word != BEGIN and word != MISSING:
                _pass_on(arcs, state, word, share / scale, reached, best_path)
                _pass_on(arcs, state, NULL_WORD, share, waiting, best_path)
                if arcs.backoff[state] != NO_STATE:
                    backed_off = share * np.exp(np.float64(arcs.backoff_weight[state]))
                    _add(waiting, arcs.backoff[state], backed_off, best_path)
        scale = 0.0
        for index in range(reached.size[0]):
            share = reached.share[reached.states[index]]
            scale = max(scale, share) if best_path else scale + share
        scores[position] = 0.0 if word == BEGIN else np.log(scale)
        if scale == 0:
            scale = 1.0
            _add(reached, start if word == BEGIN else 0, scale, best_path)
        waiting, reached = reached, waiting
