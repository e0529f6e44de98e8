"""Rescoring a lattice with a neural LM, in one call of the network.

Paths that agree in their last few words share a node, and the best of them stands for all (Liu and others, 2016). The
edges are then taken best first, for as long as the tree of their tokens stays within a budget.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoder.lattice.graph import FILLER, SENTENCE_END, Lattice, make_edges
from lm.neural.model import NeuralModel, WordTree
from lm.neural.network import ROOT
from lm.text.vocabulary import END_WORD

_WORDS_THAT_MUST_MATCH = 3
_MOST_EDGES = 4000
_NODE_WIDTH = 10  # histories that one node of the lattice may be split into
_MOST_TOKENS = 1500
_LEAST_SECONDS = 2.0  # since a call has a fixed cost, a shorter utterance gets the budget of this length
_BEAM = 20.0  # times the LM weight. No neural score rescues a path that is further behind.


def rescore_neurally(
    lattice: Lattice, model: NeuralModel, context: Sequence[int], share: float, tokens_per_second: float
) -> Lattice:
    """Return the part that fits the budget. Each score is `share` of the network's, and the rest of its old one."""
    seconds = max(float(lattice.times[-1] - lattice.times[0]), _LEAST_SECONDS)
    split, histories = _split_by_history(_thinned(lattice))
    if max(map(len, histories)) > model.network.positions // 8:  # longer than any segment that Vinsa cuts
        return lattice
    tree = WordTree(model)
    places = _ask_best_first(split, histories, tree, min(tokens_per_second * seconds, _MOST_TOKENS))
    taken = np.array(sorted(places))
    scores = np.append(tree.scores(context), 0.0)[[places[edge] for edge in taken.tolist()]]
    edges = split.edges.chosen(taken)
    rescored = edges._replace(lm=share * scores + (1 - share) * edges.lm)
    return replace(split, edges=rescored).pruned(math.inf)


def _thinned(lattice: Lattice) -> Lattice:
    beam = _BEAM * lattice.lm_weight
    if len(lattice.slack) > _MOST_EDGES:
        beam = min(beam, float(np.partition(lattice.slack, _MOST_EDGES)[_MOST_EDGES]))
    return lattice.pruned(beam)


def _split_by_history(lattice: Lattice) -> tuple[Lattice, list[tuple[int, ...]]]:
    """Return a lattice whose nodes each have one run of last words, and the labels on the best path to each node."""
    _, target, label, acoustic, lm = (column.tolist() for column in lattice.edges)
    scores = lattice.scores.tolist()
    first_edge = lattice.first_edge.tolist()
    end = len(lattice.times) - 1
    arrivals: list[dict[tuple[int, ...], tuple[float, tuple[int, ...]]]] = [{} for _ in lattice.times]
    arrivals[0][()] = 0.0, ()
    numbers: dict[tuple[int, tuple[int, ...]], int] = {}
    histories: list[tuple[int, ...]] = []
    links = []
    for node, arrived in enumerate(arrivals):
        for recent, (score, history) in sorted(arrived.items(), key=lambda item: -item[1][0])[:_NODE_WIDTH]:
            numbers[node, recent] = len(histories)
            histories.append(history)
            for edge in range(first_edge[node], first_edge[node + 1]):
                longer = (*history, label[edge]) if label[edge] >= 0 else history
                key = () if target[edge] == end else longer[-_WORDS_THAT_MUST_MATCH:]
                if score + scores[edge] > arrivals[target[edge]].get(key, (-math.inf,))[0]:
                    arrivals[target[edge]][key] = score + scores[edge], longer
                links.append((numbers[node, recent], (target[edge], key), edge))
    rows = [(source, numbers[goal], label[e], acoustic[e], lm[e]) for source, goal, e in links if goal in numbers]
    times = lattice.times[[node for node, _ in numbers]]
    return replace(lattice, times=times, edges=make_edges(*np.array(rows).T)), histories


def _ask_best_first(
    lattice: Lattice, histories: list[tuple[int, ...]], tree: WordTree, budget: float
) -> dict[int, int]:
    """Return the edges that fit the budget, each with the place of its score; -1 for a filler, which has none."""
    source = lattice.edges.source.tolist()
    label = lattice.edges.label.tolist()
    nodes: dict[tuple[int, ...], int] = {(): ROOT}

    def node_after(history: tuple[int, ...]) -> int:
        known = next(length for length in range(len(history), -1, -1) if history[:length] in nodes)
        for length in range(known, len(history)):
            word = lattice.words[history[length]]
            nodes[history[: length + 1]] = tree.after(nodes[history[:length]], word, not length)
        return nodes[history]

    slack = lattice.slack.round(4)
    asked: dict[tuple[tuple[int, ...], int], int] = {}
    places = {}
    last_slack = 0.0
    for edge in np.argsort(slack, kind="stable").tolist():
        # The edges that a path adds have the same slack, and are of use only together.
        if slack[edge] > last_slack and (len(tree.tokens) >= budget or slack[edge] > _BEAM * lattice.lm_weight):
            break
        last_slack = slack[edge]
        history = histories[source[edge]]
        if label[edge] != FILLER and (history, label[edge]) not in asked:
            word = END_WORD if label[edge] == SENTENCE_END else lattice.words[label[edge]]
            asked[history, label[edge]] = tree.ask(node_after(history), word, not history)
        places[edge] = asked.get((history, label[edge]), -1)
    return places
