"""Gives a lattice the exact scores of an automaton, splitting each node by the states that reach it.

The cost is that of the result, which for an n-gram can grow with the number of distinct histories.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decoder.lattice.graph import FILLER, SENTENCE_END, Edges, Lattice
from lm.arc_lookup import back_off, first_arc_for
from lm.arcs import NO_STATE, NULL_WORD, Arcs
from lm.automaton import Automaton
from lm.text.vocabulary import END, MISSING
from vinsa_support.kernels.hash_tables import first_slot
from vinsa_support.kernels.jit import int64, kernel, subkernel

_ROOMY_EDGES = 1 << 21  # past this, and past eight times the input, the beam is narrowed
_USUAL_LM_GAP = 20.0
_ROUNDING = 1e-6
_NO_SPLIT = -1
_SPLIT = np.dtype([("forward", "f8"), ("node", "i4"), ("state", "i4"), ("next", "i4")], align=True)
_LINK = np.dtype([("lm", "f8"), ("source", "i4"), ("target", "i4"), ("edge", "i4")], align=True)
_WAITING = np.dtype([("weight", "f8"), ("state", "i8")])


class _Input(NamedTuple):
    edges: Edges
    first_edge: np.ndarray
    word: np.ndarray  # int32[edge] in the model's vocabulary
    other_scores: np.ndarray  # float64[edge]: all but the LM's
    allowance: np.ndarray  # float64[edge]: how far below its node's best a history may be and still take it
    lm_weight: float
    one_path: bool
    start_state: int


class _Output(NamedTuple):
    splits: np.ndarray  # a node in one LM state
    links: np.ndarray
    counts: np.ndarray  # int64[(splits, links)]; links exceeds its array on overflow
    slots: np.ndarray  # hash table of 1 + split
    first_split: np.ndarray  # int32[node]: the head of a list through `next`
    best_forward: np.ndarray  # float64[node]
    waiting: np.ndarray  # states reached by null transitions


def compose(
    lattice: Lattice,
    model: Automaton,
    beam: float = math.inf,
    *,
    slack: np.ndarray | None = None,
    exact_backoff: bool = True,
    word_numbers: np.ndarray | None = None,
) -> Lattice | None:
    """Return the rescored lattice, pruned to about `beam`, or None if the model allows no path.

    `slack` replaces the lattice's own as the guide to pruning. A word that the model lacks keeps its score
    and restarts the model. Without `exact_backoff`, an n-gram may back off past an arc, as in the search.
    `word_numbers` are those of the lattice's words in the model's vocabulary, if the caller has them.
    """
    edges = lattice.edges
    slack = lattice.slack if slack is None else slack
    if word_numbers is None:
        word_numbers = model.vocabulary.numbers_in_any_case(lattice.words)
    word = np.append(word_numbers, [END, MISSING]).astype(np.int32)[edges.label]  # negative labels index its end
    problem = _Input(
        edges,
        lattice.first_edge,
        word,
        edges.acoustic + lattice.word_penalty * (edges.label >= 0),
        beam - np.where(np.isfinite(slack), slack - _ROUNDING, np.finfo(float).max),
        float(lattice.lm_weight),
        model.is_ngram and exact_backoff,
        model.start_state,
    )
    output = _expanded(problem, model.arcs, len(lattice.times), may_give_up=beam > _ROUNDING)
    if output is None:
        narrower = min(beam, slack[np.isfinite(slack)].max() + _USUAL_LM_GAP * lattice.lm_weight) / 2
        return compose(lattice, model, narrower, slack=slack, exact_backoff=exact_backoff, word_numbers=word_numbers)
    composed = _as_lattice(lattice, output)
    return composed and composed.pruned(beam)


def _expanded(problem: _Input, arcs: Arcs, nodes: int, may_give_up: bool) -> _Output | None:
    capacity = 2 << len(problem.word).bit_length()
    while True:
        output = _new_output(capacity, nodes)
        if _expand(problem, arcs, output):
            return output
        del output  # before a larger one is made
        if may_give_up and capacity >= max(_ROOMY_EDGES, 8 * len(problem.word)):
            return None
        capacity *= 4


def _as_lattice(original: Lattice, output: _Output) -> Lattice | None:
    if output.first_split[-1] == _NO_SPLIT:
        return None
    nodes = output.splits["node"][: output.counts[0]]
    links = output.links[: output.counts[1]]
    order = np.argsort(nodes, kind="stable")
    number = np.argsort(order).astype(np.int32)
    # Sorting before gathering copies each column once, and this is where decoding's memory peaks.
    by_source = np.argsort(number[links["source"]], kind="stable")
    source, target, origin, lm = (links[name][by_source] for name in ("source", "target", "edge", "lm"))
    edges = Edges(number[source], number[target], original.edges.label[origin], original.edges.acoustic[origin], lm)
    return replace(original, times=original.times[nodes[order]], edges=edges)


def _new_output(capacity: int, nodes: int) -> _Output:
    return _Output(
        np.empty(capacity + 1, _SPLIT),
        np.empty(capacity, _LINK),
        np.zeros(2, np.int64),
        np.zeros(2 * capacity, np.int32),
        np.full(nodes, _NO_SPLIT, np.int32),
        np.full(nodes, -np.inf),
        np.empty(capacity, _WAITING),
    )


@subkernel
def _reach(output: _Output, node: int, state: int, forward: float) -> int:
    slot = first_slot(output.slots, state, node)
    while output.slots[slot]:
        split = output.splits[output.slots[slot] - 1]
        if split.node == node and split.state == state:
            break
        slot = (slot + 1) & (len(output.slots) - 1)
    else:
        split = output.splits[output.counts[0]]
        split.node = node
        split.state = state
        split.forward = forward
        split.next = output.first_split[node]
        output.first_split[node] = output.counts[0]
        output.counts[0] += 1
        output.slots[slot] = output.counts[0]
    split.forward = max(split.forward, forward)
    output.best_forward[node] = max(output.best_forward[node], forward)
    return output.slots[slot] - 1


@subkernel
def _link(problem: _Input, output: _Output, source: int, edge: int, lm: float, state: int) -> None:
    if lm == -np.inf:
        return
    if output.counts[1] < len(output.links):
        link = output.links[output.counts[1]]
        forward = output.splits[source].forward + problem.other_scores[edge] + problem.lm_weight * lm
        state = problem.start_state if problem.edges.label[edge] == SENTENCE_END else state
        link.source = source
        link.edge = edge
        link.lm = lm
        link.target = _reach(output, problem.edges.target[edge], state, forward)
    output.counts[1] += 1


@subkernel
def _link_every_arc(problem: _Input, arcs: Arcs, output: _Output, source: int, edge: int) -> None:
    """Take each arc for the edge's word from each state that null transitions reach."""
    waiting = output.waiting
    word = problem.word[edge]
    waiting[0].state = output.splits[source].state
    waiting[0].weight = 0.0
    count = 1
    while count:
        # Null transitions lead down, so the highest state is finished; merge all ways into it.
        state = int64(0)
        weight = -np.inf
        remaining = 0
        for index in range(count):
            state = max(state, waiting[index].state)
        for index in range(count):
            if waiting[index].state == state:
                weight = max(weight, waiting[index].weight)
            else:
                waiting[remaining] = waiting[index]
                remaining += 1
        count = remaining
        first_word_arc = first_arc_for(arcs, state, NULL_WORD + 1)
        if count + first_word_arc - arcs.first[state] >= len(waiting):
            output.counts[1] = len(output.links) + 1
            return
        for arc in range(arcs.first[state], first_word_arc):
            waiting[count].state = arcs.target[arc]
            waiting[count].weight = weight + arcs.weight[arc]
            count += 1
        if arcs.backoff[state] != NO_STATE:
            waiting[count].state = arcs.backoff[state]
            waiting[count].weight = weight + arcs.backoff_weight[state]
            count += 1
        for arc in range(first_arc_for(arcs, state, word), arcs.first[state + 1]):
            if arcs.word[arc] != word:
                break
            _link(problem, output, source, edge, weight + arcs.weight[arc], arcs.target[arc])


@subkernel
def _follow(problem: _Input, arcs: Arcs, output: _Output, source: int, edge: int) -> None:
    state = int64(output.splits[source].state)
    if problem.edges.label[edge] == FILLER:
        lm = 0.0
    elif problem.word[edge] == MISSING:
        lm = problem.edges.lm[edge]
        state = 0
    elif problem.one_path:
        lm, state = back_off(arcs, state, problem.word[edge])
    else:
        _link_every_arc(problem, arcs, output, source, edge)
        return
    _link(problem, output, source, edge, lm, state)


@kernel
def _expand(problem: _Input, arcs: Arcs, output: _Output) -> bool:
    """Compose the lattice with the model. Return False if the output is too small."""
    _reach(output, 0, problem.start_state, 0.0)
    for node in range(len(output.first_split)):
        source = output.first_split[node]
        while source != _NO_SPLIT:
            behind = output.best_forward[node] - output.splits[source].forward
            for edge in range(problem.first_edge[node], problem.first_edge[node + 1]):
                if behind <= problem.allowance[edge]:
                    _follow(problem, arcs, output, source, edge)
            if output.counts[1] > len(output.links):
                return False
            source = output.splits[source].next
    return True
