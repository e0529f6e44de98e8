"""Each LM state's prefix tree over the words of its own arcs, built as far as tokens go.

Expanding a node is one step of a radix sort of its entries by their next phone, so it is linear in them.
"""

import numpy as np

from decoder.search.network import OPENING_PHONES, Network
from decoder.search.workspace import NONE, TREES_FULL, Record, Workspace
from vinsa_support.kernels.jit import subkernel, uint64
from vinsa_support.kernels.prefetch import prefetch


@subkernel
def root_of(network: Network, space: Workspace, state: int) -> int:
    """Return the root of a state's tree; NONE if there is no room to make it."""
    if space.roots[state]:
        return space.roots[state] - 1
    status = space.status[0]
    arcs = network.arcs
    first_of_word = network.lexicon.first_of_word
    end = status.entries
    for arc in range(arcs.first[state], arcs.first[state + 1]):
        prefetch(first_of_word, arcs.word[arc])
    for arc in range(arcs.first[state], arcs.first[state + 1]):
        word = arcs.word[arc]
        weight = status.lm_weight * arcs.weight[arc] + status.word_penalty
        if word >= 0 and weight > -np.inf:
            for pronunciation in range(first_of_word[word], first_of_word[word + 1]):
                end = _add_entry(space, end, pronunciation, arcs.target[arc], weight)
    # Fillers are arcs that leave the state alone.
    silence = first_of_word[len(first_of_word) - 1]
    for filler in range(silence, len(network.lexicon.first_phone) - 1):
        if filler == silence:
            end = _add_entry(space, end, filler, state, status.silence_penalty)
        elif filler == network.unknown_word:  # the model starts afresh after it
            end = _add_entry(space, end, filler, 0, status.unknown_penalty)
        else:
            end = _add_entry(space, end, filler, state, status.noise_penalty)
    if end > len(space.entries) or status.nodes == len(space.nodes):
        status.full = TREES_FULL
        return NONE
    for index in range(uint64(status.entries), uint64(end)):  # apart, so that the loads overlap
        space.entries[index].opening = network.openings[space.entries[index].pronunciation]
    root = space.nodes[status.nodes]
    root.lookahead = 0
    root.phone = 0
    root.depth = 0
    root.state = state
    root.first_child = NONE
    root.first_entry = status.entries
    root.entries = end - status.entries
    status.entries = end
    status.nodes += 1
    space.roots[state] = status.nodes
    return status.nodes - 1


@subkernel
def _add_entry(space: Workspace, index: int, pronunciation: int, target: int, weight: float) -> int:
    if index < len(space.entries):
        entry = space.entries[index]
        entry.pronunciation = pronunciation
        entry.target = target
        entry.weight = weight
    return index + 1


@subkernel
def prefetch_below(space: Workspace, node: Record) -> None:
    """Ask for what a token that enters the node will read: its children, or the entries that make them."""
    prefetch(space.nodes, node.first_child)
    prefetch(space.nodes, node.first_child + node.children - 1)
    prefetch(space.entries, node.first_entry)


@subkernel
def prefetch_tree(network: Network, space: Workspace, state: int) -> None:
    """Ask for the first level of a state's tree, or for the arcs that make it."""
    if space.roots[state]:
        prefetch_below(space, space.nodes[space.roots[state] - 1])
    else:
        prefetch(network.arcs.word, network.arcs.first[state])
        prefetch(network.arcs.weight, network.arcs.first[state])
        prefetch(network.arcs.target, network.arcs.first[state])


@subkernel
def expand(network: Network, space: Workspace, node: Record) -> bool:
    """Give a node its children if it has none yet. False if there is no room."""
    if node.first_child != NONE:
        return True
    status = space.status[0]
    if status.nodes + len(space.buckets) > len(space.nodes) or status.entries + node.entries > len(space.entries):
        status.full = TREES_FULL
        return False
    used = _count_buckets(network, space, node)
    _make_children(space, node, used)
    if used > 1:
        _deal_entries(network, space, node)
    return True


@subkernel
def _deal_entries(network: Network, space: Workspace, node: Record) -> None:
    """The pool's free end holds a copy of the entries while they are dealt back into their buckets."""
    entries = space.entries
    spare = space.status[0].entries
    depth = node.depth
    for offset in range(node.entries):
        entries[uint64(spare + offset)] = entries[node.first_entry + offset]
    for index in range(uint64(spare), uint64(spare + node.entries)):
        bucket = space.buckets[_bucket_of(network, space, entries[index], depth)]
        entries[bucket.next_free] = entries[index]
        bucket.next_free += 1


@subkernel
def _bucket_of(network: Network, space: Workspace, entry: Record, depth: int) -> int:
    """Return the entry's next phone, or the last bucket if it has no more."""
    if depth < OPENING_PHONES:
        return uint64(entry.opening >> uint64(8 * depth)) & uint64(255)
    place = network.lexicon.first_phone[entry.pronunciation] + depth
    if place == network.lexicon.first_phone[entry.pronunciation + 1]:
        return uint64(len(space.buckets) - 1)
    return uint64(network.lexicon.phones[place])


@subkernel
def _count_buckets(network: Network, space: Workspace, node: Record) -> int:
    """Count the node's entries; list the buckets in use, best first, and return how many."""
    order = space.bucket_order
    used = 0
    depth = node.depth
    for index in range(node.first_entry, node.first_entry + node.entries):
        entry = space.entries[index]
        number = _bucket_of(network, space, entry, depth)
        bucket = space.buckets[number]
        order[uint64(used)] = number
        used += bucket.entries == 0
        bucket.entries += 1
        bucket.lookahead = max(bucket.lookahead, entry.weight)
    for unsorted in range(1, used):
        moving = order[unsorted]
        place = unsorted
        while place and _goes_before(space.buckets, moving, order[place - 1]):
            order[place] = order[place - 1]
            place -= 1
        order[place] = moving
    return used


@subkernel
def _goes_before(buckets: np.ndarray, one: int, other: int) -> bool:
    """Compare two buckets.

    Ties go by phone, so that a tree comes out the same however often it is cut back and regrown.
    """
    lead = buckets[one].lookahead - buckets[other].lookahead
    return lead > 0 or (lead == 0 and one < other)


@subkernel
def _make_children(space: Workspace, node: Record, used: int) -> None:
    status = space.status[0]
    ending = space.buckets[len(space.buckets) - 1]
    node.first_child = status.nodes
    node.word_ends = ending.entries
    ending.next_free = node.first_entry
    ending.entries = 0
    next_free = node.first_entry + node.word_ends
    for index in range(used):
        bucket = space.buckets[space.bucket_order[index]]
        if bucket.entries:
            child = space.nodes[status.nodes]
            child.lookahead = bucket.lookahead
            child.phone = space.bucket_order[index]
            child.depth = node.depth + 1
            child.state = node.state
            child.first_child = NONE
            child.first_entry = next_free
            child.entries = bucket.entries
            bucket.next_free = next_free
            bucket.entries = 0
            next_free += child.entries
            status.nodes += 1
        bucket.lookahead = -np.inf
    node.children = status.nodes - node.first_child
