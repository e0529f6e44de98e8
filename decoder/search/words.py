"""Crossing from word to word: LM arcs, null transitions, and the junctions where histories merge."""

import numpy as np

from decoder.search.lookahead import Frame
from decoder.search.network import Network
from decoder.search.tokens import enter_children
from decoder.search.trace import add_trace, take_back_if_last
from decoder.search.tree import expand, prefetch_tree, root_of
from decoder.search.workspace import JUNCTIONS_FULL, NONE, NULLS, Record, Workspace
from lm.arc_lookup import prefetch_state
from lm.arcs import NO_STATE, NULL_WORD
from vinsa_support.kernels.hash_tables import first_slot
from vinsa_support.kernels.jit import float32, int64, subkernel
from vinsa_support.kernels.prefetch import prefetch


@subkernel
def end_words(
    network: Network, space: Workspace, frame: Frame, node: Record, context: int, score: float, trace: int
) -> None:
    """Take the arc of each word whose last phone is `node`. That phone has yet to run, in `context`."""
    status = space.status[0]
    least_weight = status.floor + status.word_margin - score - frame.onset[node.phone]
    for index in range(node.first_entry, node.first_entry + node.word_ends):
        entry = space.entries[index]
        if entry.weight >= least_weight:
            word = add_trace(space, trace, entry.pronunciation, context, score + entry.weight, entry.weight)
            arrive(space, entry.target, context, score + entry.weight, float32(0), word)


@subkernel
def arrive(space: Workspace, state: int, context: int, score: float, null_weight: float, trace: int) -> int:
    """Offer a word end to a junction. Return the junction if the offer is its best, else NONE."""
    status = space.status[0]
    slots = space.junction_slots
    slot = first_slot(slots, state, context)
    while slots[slot] >= status.junction_stamp:
        index = slots[slot] - status.junction_stamp
        junction = space.junctions[np.uint64(index)]
        if junction.state == state and junction.context == context:
            if junction.score >= score:
                return NONE
            break
        slot = (slot + 1) & (len(slots) - 1)
    else:
        index = status.junctions
        if index == len(space.junctions):
            status.full = JUNCTIONS_FULL
            return NONE
        junction = space.junctions[np.uint64(index)]
        slots[slot] = status.junction_stamp + index
        status.junctions += 1
    junction.state = state
    junction.context = context
    junction.score = score
    junction.null_weight = null_weight
    junction.trace = trace
    return index


@subkernel
def follow_nulls(network: Network, space: Workspace, frame: Frame) -> None:
    """Pass each word end down the null transitions for as long as it is the best to arrive."""
    status = space.status[0]
    arcs = network.arcs
    for word_end in range(status.junctions):
        prefetch_state(arcs, space.junctions[word_end].state)
        prefetch(space.roots, space.junctions[word_end].state)
    for word_end in range(status.junctions):
        space.arrivals[0] = word_end
        waiting = 1
        while waiting:
            waiting -= 1
            junction = space.junctions[space.arrivals[waiting]]
            least_score = status.floor + status.word_margin - frame.onset[network.context_phone[junction.context]]
            state = junction.state
            arc = int64(arcs.first[junction.state])
            target = arcs.backoff[state]
            weight = arcs.backoff_weight[state]
            while True:  # the backoff, then any null arcs
                score = junction.score + status.lm_weight * weight
                if target != NO_STATE and score >= least_score:
                    null_weight = junction.null_weight + status.lm_weight * weight
                    reached = arrive(space, target, junction.context, score, null_weight, junction.trace)
                    if waiting == len(space.arrivals):
                        status.full = JUNCTIONS_FULL
                    elif reached != NONE:
                        space.arrivals[waiting] = reached
                        waiting += 1
                if not network.has_null_arcs or arc == arcs.first[state + 1] or arcs.word[arc] != NULL_WORD:
                    break
                target = arcs.target[arc]
                weight = arcs.weight[arc]
                arc += 1


@subkernel
def enter_next_words(network: Network, space: Workspace, frame: Frame) -> None:
    """Run each junction's last phone toward every first phone of its state's tree."""
    prefetch_trees(network, space)
    for index in range(space.status[0].junctions):
        junction = space.junctions[index]
        root = root_of(network, space, junction.state)
        if root == NONE or not expand(network, space, space.nodes[root]):
            return
        trace = trace_nulls(space, junction)
        entered = enter_children(network, space, frame, space.nodes[root], junction.context, junction.score, trace)
        if junction.null_weight and not entered:
            take_back_if_last(space, trace)


@subkernel
def prefetch_trees(network: Network, space: Workspace) -> None:
    for index in range(space.status[0].junctions):
        prefetch(space.nodes, space.roots[space.junctions[index].state] - 1)
    for index in range(space.status[0].junctions):
        prefetch_tree(network, space, space.junctions[index].state)


@subkernel
def trace_nulls(space: Workspace, junction: Record) -> int:
    """Return the junction's trace, with one more for any null transitions on the way to it."""
    if not junction.null_weight:
        return int64(junction.trace)
    return add_trace(space, junction.trace, NULLS, junction.context, junction.score, junction.null_weight)
