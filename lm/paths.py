"""Scoring text with an automaton: by exact backoff, by the sum over paths, or by the best path."""

from typing import NamedTuple

import numpy as np

from lm.arc_lookup import first_arc_for, prefetch_state
from lm.arcs import NO_STATE, NULL_WORD, Arcs
from lm.text.vocabulary import BEGIN, MISSING
from vinsa_support.kernels.jit import kernel, subkernel
from vinsa_support.kernels.prefetch import prefetch

_LANES = 32


class Frontier(NamedTuple):
    """A set of states with a share of probability each."""

    states: np.ndarray  # int32: the first `size[0]` are in the set
    share: np.ndarray  # float64[state], 0 outside the set
    size: np.ndarray  # int64[1]


class Lanes(NamedTuple):
    """Runs of sentences that are scored side by side, so that their waits for memory overlap. All int64[lane]."""

    position: np.ndarray
    stop: np.ndarray
    state: np.ndarray
    arc: np.ndarray


def score_tokens(
    arcs: Arcs, start: int, tokens: np.ndarray, *, one_path: bool = False, best_path: bool = False
) -> np.ndarray:
    """Return a log probability for each token of `<s> words </s> <s> ...`; `<s>` gets 0."""
    scores = np.zeros(len(tokens))
    if one_path:
        sentences = np.flatnonzero(tokens == BEGIN)
        edges = np.unique([0, *sentences[:: len(sentences) // _LANES + 1], len(tokens)])
        lanes = Lanes(edges[:-1].copy(), edges[1:].copy(), np.full_like(edges[1:], start), np.zeros_like(edges[1:]))
        _score_by_backoff(arcs, start, tokens, lanes, scores)
    else:
        count = len(arcs.backoff)
        frontiers = [Frontier(np.zeros(count, np.int32), np.zeros(count), np.zeros(1, np.int64)) for _ in "ab"]
        _score_by_paths(arcs, start, tokens, best_path, frontiers[0], frontiers[1], scores)
    return scores


@kernel
def _score_by_backoff(arcs: Arcs, start: int, tokens: np.ndarray, lanes: Lanes, scores: np.ndarray) -> None:
    """Each round takes every lane along one arc or backoff, in three sweeps that each fetch for the next."""
    busy = len(lanes.position)
    while busy:
        for lane in range(busy):
            first, stop = arcs.first[lanes.state[lane]], arcs.first[lanes.state[lane] + 1]
            prefetch(arcs.word, first)
            prefetch(arcs.word, (first + stop) >> 1)
        for lane in range(busy):
            lanes.arc[lane] = arc = first_arc_for(arcs, lanes.state[lane], tokens[lanes.position[lane]])
            prefetch(arcs.weight, arc)
            prefetch(arcs.target, arc)
        for lane in range(busy - 1, -1, -1):
            _move(arcs, start, tokens, lanes, lane, scores)
            if lanes.position[lane] == lanes.stop[lane]:
                busy -= 1
                lanes.position[lane] = lanes.position[busy]
                lanes.stop[lane] = lanes.stop[busy]
                lanes.state[lane] = lanes.state[busy]


@subkernel
def _move(arcs: Arcs, start: int, tokens: np.ndarray, lanes: Lanes, lane: int, scores: np.ndarray) -> None:
    position = lanes.position[lane]
    state = lanes.state[lane]
    arc = lanes.arc[lane]
    if tokens[position] == BEGIN:
        state = start
        position = position + 1
    elif arc < arcs.first[state + 1] and arcs.word[arc] == tokens[position]:
        scores[position] += arcs.weight[arc]
        state = arcs.target[arc]
        position = position + 1
    elif arcs.backoff[state] != NO_STATE:
        scores[position] += arcs.backoff_weight[state]
        state = arcs.backoff[state]
    else:
        scores[position] = -np.inf
        state = 0
        position = position + 1
    lanes.position[lane] = position
    lanes.state[lane] = state
    prefetch_state(arcs, state)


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
    """Take the highest state. Null transitions only lead down, so the highest state has received all its share."""
    last = frontier.size[0] - 1
    highest = last
    for index in range(last):
        if frontier.states[index] > frontier.states[highest]:
            highest = index
    state = frontier.states[highest]
    frontier.states[highest] = frontier.states[last]
    frontier.size[0] = last
    share = frontier.share[state]
    frontier.share[state] = 0.0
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
    """Run the forward algorithm, or Viterbi's, rescaled at each word."""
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
