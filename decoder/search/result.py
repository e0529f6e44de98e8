"""Reading the best path out of the search."""

from functools import cache
from typing import NamedTuple

import numpy as np

from decoder.search.network import Network
from decoder.search.workspace import BOUNDARY, NONE, Workspace, active_tokens
from lm.arcs import NO_STATE, NULL_WORD
from lm.vocabulary import END


class Segment(NamedTuple):
    pronunciation: int
    start: int  # frames
    stop: int


class BestPath(NamedTuple):
    segments: list[Segment]  # words and fillers
    score: float
    complete: bool  # False if it stops inside a word, or where the language model cannot end


def best_path(network: Network, space: Workspace) -> BestPath:
    """The best path that has just finished a word and can end there; failing that, the best so far."""
    ending, scores, final_weights = ending_tokens(network, space)
    scores += final_weights
    if scores.max(initial=-np.inf) == -np.inf:
        return leading_path(network, space)[0]
    return BestPath(_segments(space, int(ending["exit_trace"][scores.argmax()])), float(scores.max()), complete=True)


def leading_path(network: Network, space: Workspace) -> tuple[BestPath, bool]:
    """The path of the best token, and whether that token is in a filler."""
    if not len(tokens := active_tokens(space)):
        return BestPath([], -np.inf, complete=False), False
    token, lexicon = tokens[tokens["rank"].argmax()], network.lexicon
    segments = _segments(space, int(token["traces"][token["scores"].argmax()]))
    in_filler = token["phone"] in lexicon.phones[lexicon.first_phone[lexicon.first_of_word[-1]] :]
    return BestPath(segments, float(space.status["offset"][0] + token["scores"].max()), complete=False), in_filler


def ending_tokens(network: Network, space: Workspace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The tokens that are leaving a word's last phone toward silence, their scores and weights of `</s>`."""
    tokens = active_tokens(space)
    silence = network.context_phone[network.opening_context]
    tokens = tokens[(tokens["next_phone"] == silence) & (tokens["exit_score"] > -np.inf)]
    tokens = tokens[space.nodes["depth"][tokens["node"]] == 1]
    nodes, status = space.nodes.take(tokens["node"]), space.status[0]
    scores = status["offset"] + tokens["exit_score"].astype(np.float64) - nodes["lookahead"]
    return tokens, scores, status["lm_weight"] * _final_weights(network, nodes["state"])


def _final_weights(network: Network, states: np.ndarray) -> np.ndarray:
    """The best weight of `</s>` from each state, through any null transitions."""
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


def _segments(space: Workspace, trace: int) -> list[Segment]:
    segments, stop, pronunciation = [], int(space.status["frame"][0]), NONE
    links = space.traces[["previous", "pronunciation", "frame"]]
    while trace != NONE:
        trace, own, frame = links[trace].item()
        if own >= 0:
            pronunciation = own
        if own == BOUNDARY or trace == NONE:
            if pronunciation != NONE:
                segments.append(Segment(pronunciation, frame, stop))
            stop = frame
    return segments[::-1]
