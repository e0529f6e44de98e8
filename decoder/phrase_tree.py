"""The states of many phrases as one graph, in which phrases that start alike share their first states."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from acoustic.alignment.aligned import TranscriptGraph
from acoustic.alignment.graph import NO_WORD

STATE = np.dtype([("column", "i4"), ("word", "i4"), ("is_unit", "?"), ("is_waiting", "?")], align=True)
EDGE = np.dtype([("source", "i4"), ("weight", "f4"), ("ends_unit", "?")], align=True)
EXIT = np.dtype([("state", "i4"), ("weight", "f4")])
_ITSELF = -1


class PhraseTree(NamedTuple):
    """State 0 is the start. A state's `word` is its place in its phrase. A unit is no pause and no boundary."""

    states: np.ndarray  # STATE
    first_edge: np.ndarray  # int32[state + 1]
    edges: np.ndarray  # EDGE, by their targets
    first_exit: np.ndarray  # int32[phrase + 1]
    exits: np.ndarray  # EXIT


def phrase_tree(graphs: Sequence[TranscriptGraph], is_peaky: bool) -> PhraseTree:
    """Return the phrases' graph. A match starts and ends in a unit, not in a transcript's optional pauses.

    Two states are one if they score alike and have the same ways in, so sharing changes no match.
    """
    states: list[tuple[int, int, bool, bool]] = [(0, NO_WORD, False, True)]
    edges: list[tuple[int, float, bool]] = []
    first_edge = [0, 0]
    exits: list[tuple[int, float]] = []
    first_exit = [0]
    known: dict[object, int] = {}
    for phrase, graph in enumerate(graphs):
        own_states, own_edges = _states_of(graph, is_peaky)
        numbers = [0]
        new = []
        for own_number, (state, ways_in) in enumerate(zip(own_states[1:], own_edges[1:], strict=True), 1):
            if any(source > own_number for source, _, _ in ways_in):
                key: object = phrase, own_number
            else:
                key = (
                    state,
                    *((_ITSELF if source == own_number else numbers[source], *rest) for source, *rest in ways_in),
                )
            if key not in known:
                known[key] = len(states)
                states.append(state)
                new.append(ways_in)
            numbers.append(known[key])
        for ways_in in new:
            edges += [(numbers[source], weight, ends_unit) for source, weight, ends_unit in ways_in]
            first_edge.append(len(edges))
        for number, (*_, is_waiting), weight in zip(numbers, own_states, graph.states.exit_weight, strict=True):
            if weight > -np.inf and not is_waiting:
                exits.append((number, weight))
        first_exit.append(len(exits))
    return PhraseTree(
        np.array(states, STATE),
        np.array(first_edge, np.int32),
        np.array(edges, EDGE),
        np.array(first_exit, np.int32),
        np.array(exits, EXIT),
    )


def _states_of(
    graph: TranscriptGraph, is_peaky: bool
) -> tuple[list[tuple[int, int, bool, bool]], list[list[tuple[int, float, bool]]]]:
    """Return one phrase's states, and the edges into each, in the forms of STATE and EDGE."""
    states = graph.states
    node = np.arange(-1, len(states.column) - 1) // graph.length
    word = np.append(NO_WORD, graph.word[node[1:]])
    is_unit = word != NO_WORD
    is_waiting = ~is_unit | (is_peaky & (np.arange(len(node)) % 2 == 0))  # which adds CTC's blanks
    targets = states.targets()
    usable = np.isfinite(states.weight) & ((states.source != 0) | is_unit[targets])
    columns = targets, states.source, states.weight, node[states.source] != node[targets]
    ways_in: list[list[tuple[int, float, bool]]] = [[] for _ in node]
    for target, source, weight, ends_unit in zip(*(column[usable].tolist() for column in columns), strict=True):
        ways_in[target].append((source, weight, ends_unit))
    return list(zip(states.column.tolist(), word.tolist(), is_unit.tolist(), is_waiting.tolist(), strict=True)), ways_in
