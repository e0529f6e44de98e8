"""A transcript as a graph of phones in context, with every pronunciation and optional silence between words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from acoustic.hmm import FIRST, LAST, ONLY, HmmSet

Variants = Sequence[Sequence[int]]  # a word's pronunciations, as phones
START = -1
NO_WORD = -1
_SILENCE_PENALTY = -3.0


class PhoneGraph(NamedTuple):
    """Nodes are in an order that links follow."""

    contexts: np.ndarray  # [node, (position, phone, left, right)]
    word: np.ndarray  # [node]: its place in the transcript, or NO_WORD for silence
    links: np.ndarray  # [link, (from node or START, to node)]
    last_nodes: np.ndarray


class StateGraph(NamedTuple):
    """State 0 is the start. State 1 + n x length + j is state j of node n."""

    column: np.ndarray  # [state] -> column of the scores
    first_edge: np.ndarray  # [state + 1]: the edges into each state
    source: np.ndarray
    weight: np.ndarray
    reach: np.ndarray  # [state]: the highest state that it or any before it leads to
    exit_weight: np.ndarray

    def targets(self) -> np.ndarray:
        """Return the state that each edge leads to."""
        return np.repeat(np.arange(len(self.column)), np.diff(self.first_edge))


def phone_graph(words: Sequence[Variants], silence: int) -> PhoneGraph:
    nodes: list[tuple[int, ...]] = []
    links: list[tuple[int, int]] = []

    def add(word: int, position: int, phone: int, left: int, right: int, sources: list[int]) -> int:
        links.extend((source, len(nodes)) for source in sources)
        nodes.append((position, phone, left, right, word))
        return len(nodes) - 1

    # The nodes that end the previous word, by the phone that they expect next and then by their own.
    ending = {right: {silence: [START]} for right in _first_phones(words, 0, silence)}
    for index in range(len(words) + 1):
        before_pause = [node for last_nodes in ending.get(silence, {}).values() for node in last_nodes]
        pause = add(NO_WORD, ONLY, silence, silence, silence, before_pause)
        if index == len(words):
            break
        rights = _first_phones(words, index + 1, silence)
        next_ending: dict[int, dict[int, list[int]]] = {right: {} for right in rights}
        for phones in words[index]:
            arriving = ending[phones[0]] | {silence: [*ending[phones[0]].get(silence, []), pause]}
            for place, phone in enumerate(phones):
                position = FIRST * (place == 0) + LAST * (place == len(phones) - 1)
                for right in rights if position & LAST else [phones[place + 1]]:
                    made = [add(index, position, phone, left, right, sources) for left, sources in arriving.items()]
                    if position & LAST:
                        next_ending[right].setdefault(phone, []).extend(made)
                arriving = {phone: made}
        ending = next_ending
    table = np.array(nodes)
    last_nodes = [pause, *(node for node in before_pause if node != START)]
    return PhoneGraph(table[:, :4], table[:, 4], np.array(links), np.array(last_nodes))


def _first_phones(words: Sequence[Variants], index: int, silence: int) -> list[int]:
    if index >= len(words):
        return [silence]
    return sorted({silence, *(phones[0] for phones in words[index])})


def state_graph(graph: PhoneGraph, hmms: HmmSet) -> StateGraph:
    hmm = hmms.lookup[tuple(graph.contexts.T)]
    moves = hmms.transitions[hmms.matrix[hmm]]
    length = hmms.states.shape[1]
    exits = moves[:, :, length]
    node, origin, destination = np.nonzero(np.isfinite(moves[:, :, :length]))
    opening = graph.links[graph.links[:, 0] == START, 1]
    later = graph.links[graph.links[:, 0] != START]
    link, leaving = np.nonzero(np.isfinite(exits[later[:, 0]]))
    before, after = later[link].T
    source = np.concatenate([0 * opening, 1 + node * length + origin, 1 + before * length + leaving])
    target = 1 + np.concatenate([opening * length, node * length + destination, after * length])
    crossing = exits[before, leaving] + _SILENCE_PENALTY * (graph.word[after] == NO_WORD)
    weight = np.concatenate([0.0 * opening, moves[node, origin, destination], crossing])

    exit_weight = np.full((len(hmm), length), -np.inf)
    exit_weight[graph.last_nodes] = exits[graph.last_nodes]
    return sorted_state_graph(hmms.states[hmm], source, target, weight, exit_weight)


def sorted_state_graph(
    columns: np.ndarray, source: np.ndarray, target: np.ndarray, weight: np.ndarray, exit_weight: np.ndarray
) -> StateGraph:
    """Return the graph of these edges, which may come in any order. `columns` and `exit_weight` are `[node, state]`."""
    states = 1 + columns.size
    order = np.argsort(target, kind="stable")
    reach = np.arange(states)
    np.maximum.at(reach, source, target)
    return StateGraph(
        np.append(columns[0, 0], columns).astype(np.int64),
        np.searchsorted(target[order], np.arange(states + 1)),
        source[order],
        weight[order],
        np.maximum.accumulate(reach),
        np.append(-np.inf, exit_weight),
    )
