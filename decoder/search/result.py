"""Reading the best path out of the search."""

from functools import cache
from typing import NamedTuple

import numpy as np

from decoder.search.network import Network
from decoder.search.workspace import BOUNDARY, NONE, Workspace, active_tokens
from lm.arcs import NO_STATE, NULL_WORD
from lm.text.vocabulary import END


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
    traces, scores, final_weights = word_endings(network, space)
    scores += final_weights
    if scores.max(initial=-np.inf) == -np.inf:
        return leading_path(network, space)[0]
    return BestPath(_segments(space, int(traces[scores.argmax()])), float(scores.max()), complete=True)


def leading_path(network: Network, space: Workspace) -> tuple[BestPath, bool]:
    """The path of the best token, and whether that token is in a filler."""
    if not len(tokens := active_tokens(space)):
        return BestPath([], -np.inf, complete=False), False
    token, lexicon = tokens[tokens["rank"].argmax()], network.lexicon
    segments = _segments(space, int(token["traces"][token["scores"].argmax()]))
    in_filler = token["phone"] in lexicon.phones[lexicon.first_phone[lexicon.first_of_word[-1]] :]
    return BestPath(segments, float(space.status["offset"][0] + token["scores"].max()), complete=False), in_filler


def word_endings(network: Network, space: Workspace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For the tokens leaving a word's last phone toward silence: their traces, scores and weights of `</s>`."""
    tokens = active_tokens(space)
    silence = network.context_phone[network.opening_context]
    tokens = tokens[(tokens["next_phone"] == silence) & (space.nodes["depth"][tokens["node"]] == 1)]
    scores, traces = _exits(network, tokens)
    leaving, status = scores > -np.inf, space.status[0]
    nodes = space.nodes.take(tokens["node"][leaving])
    scores = status["offset"] + scores[leaving].astype(np.float64) - nodes["lookahead"]
    return traces[leaving], scores, status["lm_weight"] * final_weights_of(network, nodes["state"])


def _exits(network: Network, tokens: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The score and trace with which each token would leave its HMM: by a step, or a skip."""
    moves = network.transitions.take(tokens["matrix"])
    scores, traces = tokens["scores"][:, -1] + moves["step"][:, -1], tokens["traces"][:, -1]
    if tokens["scores"].shape[1] < 2:
        return scores, traces
    skipping = tokens["scores"][:, -2] + moves["skip"][:, -2]
    return np.maximum(scores, skipping), np.where(skipping > scores, tokens["traces"][:, -2], traces)


def final_weights_of(network: Network, states: np.ndarray) -> np.ndarray:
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
