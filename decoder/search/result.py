"""Reading the best path out of the search."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from decoder.search.network import Network
from decoder.search.workspace import BOUNDARY, NONE, Workspace, active_tokens
from lm.arcs import NO_STATE, NULL_WORD, Arcs
from lm.text.vocabulary import END
from vinsa_support.kernels.jit import int64, kernel


class Segment(NamedTuple):
    pronunciation: int
    start: int  # frames
    stop: int
    score: float = math.nan  # of the path up to its stop, if an HMM search has gone on from there


class BestPath(NamedTuple):
    segments: list[Segment]  # words and fillers
    score: float
    complete: bool  # False if it stops inside a word, or where the language model cannot end


_WORD_END = np.dtype([("score", "f8"), ("trace", "i4"), ("state", "u4")])
Endings = tuple[np.ndarray, np.ndarray, np.ndarray]  # of the paths that can end: traces, scores and weights of `</s>`


def best_ending(endings: Endings) -> tuple[int, float]:
    """Return the trace and the total of the best ending. The trace is NONE if no path can end."""
    traces, scores, final_weights = endings
    totals = scores + final_weights
    if totals.max(initial=-np.inf) == -np.inf:
        return NONE, -np.inf
    return int(traces[totals.argmax()]), float(totals.max())


def leading_path(network: Network, space: Workspace) -> tuple[BestPath, bool]:
    """Return the path of the best token, and whether that token is in a filler."""
    tokens = active_tokens(space)
    if not len(tokens):
        return BestPath([], -np.inf, complete=False), False
    token = tokens[tokens["rank"].argmax()]
    lexicon = network.lexicon
    segments = segments_to(space, int(token["traces"][token["scores"].argmax()]))
    in_filler = token["phone"] in lexicon.phones[lexicon.first_phone[lexicon.first_of_word[-1]] :]
    return BestPath(segments, float(space.status["offset"][0] + token["scores"].max()), complete=False), in_filler


def word_endings(network: Network, space: Workspace) -> Endings:
    """Return the tokens that are leaving a word's last phone toward silence."""
    tokens = active_tokens(space)
    ends = np.empty(len(tokens), _WORD_END)
    ends = ends[: _leave_words(network, tokens, space.nodes, ends)]
    status = space.status[0]
    return (
        ends["trace"],
        status["offset"] + ends["score"],
        status["lm_weight"] * final_weights_of(network, ends["state"]),
    )


@kernel
def _leave_words(network: Network, tokens: np.ndarray, nodes: np.ndarray, ends: np.ndarray) -> int:
    """List the tokens that leave a word. A token leaves its HMM by a step, or a skip. Returns how many do."""
    silence = network.context_phone[network.opening_context]
    count = 0
    for index in range(len(tokens)):
        token = tokens[index]
        if token.next_phone != silence or nodes[token.node].depth != 1:
            continue
        moves = network.transitions[token.matrix]
        last = len(token.scores) - 1
        score, trace = token.scores[last] + moves.step[last], token.traces[last]
        if last and token.scores[last - 1] + moves.skip[last - 1] > score:
            score, trace = token.scores[last - 1] + moves.skip[last - 1], token.traces[last - 1]
        if score > -np.inf:
            end = ends[count]
            node = nodes[token.node]
            end.score = np.float64(score) - node.lookahead
            end.trace = trace
            end.state = node.state
            count += 1
    return count


def final_weights_of(network: Network, states: np.ndarray) -> np.ndarray:
    """Return the best weight of `</s>` from each state, through any null transitions."""
    weights = np.empty(len(states))
    if not network.has_null_arcs:
        _follow_backoffs(network.arcs, states.astype(np.int64), weights)
        return weights
    first, word, weight, target, backoff, backoff_weight = (array.data for array in network.arcs)

    @cache
    def final(state: int) -> float:
        best = -np.inf if backoff[state] == NO_STATE else backoff_weight[state] + final(backoff[state])
        for arc in range(first[state], first[state + 1]):
            if word[arc] > END:
                break
            if word[arc] in (END, NULL_WORD):
                best = max(best, weight[arc] + (final(target[arc]) if word[arc] == NULL_WORD else 0))
        return best

    return np.array([final(state) for state in states.tolist()])


@kernel
def _follow_backoffs(arcs: Arcs, states: np.ndarray, weights: np.ndarray) -> None:
    for index in range(len(states)):
        state = states[index]
        so_far = 0.0
        best = -np.inf
        while state != NO_STATE:
            for arc in range(arcs.first[state], arcs.first[state + 1]):
                if arcs.word[arc] > END:
                    break
                if arcs.word[arc] == END:
                    best = max(best, so_far + arcs.weight[arc])
            state, so_far = int64(arcs.backoff[state]), so_far + arcs.backoff_weight[state]
        weights[index] = best


def segments_to(space: Workspace, trace: int) -> list[Segment]:
    segments = []
    stop = int(space.status["frame"][0])
    pronunciation = NONE
    score = math.nan
    links = space.traces[["previous", "pronunciation", "frame", "score"]]
    while trace != NONE:
        trace, traced, frame, reached = links[trace].item()
        if traced >= 0:
            pronunciation = traced
        if traced == BOUNDARY or trace == NONE:
            if pronunciation != NONE:
                segments.append(Segment(pronunciation, frame, stop, score))
            stop = frame
            score = reached
    return segments[::-1]
