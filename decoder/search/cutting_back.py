"""Cutting the trees back to the branches that lead to a token, and the thick ones, which are slow to rebuild."""

from typing import NamedTuple

import numpy as np

from decoder.search.workspace import NODE, NONE, Record, Workspace, active_tokens
from vinsa_support.kernels.jit import int64, kernel, subkernel, uint64

_COSTLY_ENTRIES = 256  # a tree or a branch this large is worth keeping
_KEPT_SHARE = 0.6  # of the entries' pool


class _Kept(NamedTuple):
    nodes: np.ndarray  # the roots, and then each level below them
    shifts: np.ndarray  # uint32[kept node]: how far its tree's entries have moved down
    numbers: np.ndarray  # uint32[old node]: its place among those kept


def cut_back_trees(space: Workspace) -> None:
    tokens = active_tokens(space)
    count = int(space.status["nodes"][0])
    occupied = np.sort(space.nodes["first_entry"][tokens["node"]])
    roots = np.sort(space.roots[space.roots != 0]) - 1
    nodes = space.nodes.take(roots)
    space.roots[nodes["state"]] = 0
    kept = _Kept(np.empty(count, NODE), np.empty(count, np.uint32), np.empty(count, np.uint32))
    _keep(space, roots[_worth_keeping(nodes, occupied, len(space.entries))], occupied, _COSTLY_ENTRIES, kept)
    tokens["node"] = kept.numbers[tokens["node"]]


def _worth_keeping(roots: np.ndarray, occupied: np.ndarray, capacity: int) -> np.ndarray:
    """Choose the trees that hold tokens, and then the largest that there is room for."""
    sizes = np.ascontiguousarray(roots["entries"])
    keep = np.zeros(len(roots), bool)
    keep[np.searchsorted(roots["first_entry"], occupied, "right") - 1] = True
    costly = np.flatnonzero((sizes >= _COSTLY_ENTRIES) & ~keep)
    largest_first = costly[np.argsort(sizes[costly])[::-1]]
    keep[largest_first] = np.cumsum(sizes[largest_first]) < _KEPT_SHARE * capacity - sizes[keep].sum()
    return keep


@kernel
def _keep(space: Workspace, roots: np.ndarray, occupied: np.ndarray, costly: int, kept: _Kept) -> None:
    """`roots` are in the order of their entries. `occupied` has the first entry of each token's node, sorted."""
    _pack_trees(space, roots, kept)
    number = 0
    count = len(roots)
    while number < count:
        node = kept.nodes[number]
        first_child = NONE
        if node.first_child != NONE and (node.entries >= costly or _holds_any(node, occupied)):
            first_child = count
            for child in range(node.first_child, node.first_child + int64(node.children)):
                kept.nodes[count] = space.nodes[child]
                kept.shifts[count] = kept.shifts[number]
                kept.numbers[child] = count
                count += 1
        node.first_child = first_child
        node.first_entry = node.first_entry - kept.shifts[number]
        number += 1
    for number in range(count):
        space.nodes[number] = kept.nodes[number]
    space.status[0].nodes = count


@subkernel
def _pack_trees(space: Workspace, roots: np.ndarray, kept: _Kept) -> None:
    """Keep these roots, and move their entries to the start of the pool."""
    end = uint64(0)
    for number in range(len(roots)):
        root = space.nodes[roots[number]]
        kept.nodes[number] = root
        kept.shifts[number] = root.first_entry - end
        kept.numbers[roots[number]] = number
        space.roots[root.state] = number + 1
        for offset in range(uint64(root.entries if kept.shifts[number] else 0)):
            space.entries[end + offset] = space.entries[root.first_entry + offset]
        end += root.entries
    space.status[0].entries = end


@subkernel
def _holds_any(node: Record, entries: np.ndarray) -> bool:
    """Return whether a node's range has one of these sorted entries."""
    low, high = 0, len(entries)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if entries[middle] < node.first_entry else (low, middle)
    return bool(low < len(entries) and entries[low] < node.first_entry + node.entries)
