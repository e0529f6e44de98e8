"""Making room in a full pool. Trees are a cache and are cut back first; any pool can double."""

import numpy as np

from decoder.search.workspace import (
    JUNCTIONS_FULL,
    NONE,
    NOTHING_FULL,
    TOKENS_FULL,
    TRACE_FULL,
    Workspace,
    active_tokens,
)
from vinsa_support.arrays import spread
from vinsa_support.errors import require

_MAX_POOL_BYTES = 4 << 30
_MAX_STAMP = 1 << 30
_COSTLY_ENTRIES = 256  # a tree or a branch this large is worth keeping
_KEPT_SHARE = 0.6  # of the entries' pool, when trees are cut back
_CROWDED_SHARE = 0.75  # a pool that is still this full doubles
_POOLS = {
    TOKENS_FULL: ["tokens", "token_slots", "exits"],
    JUNCTIONS_FULL: ["junctions", "junction_slots", "arrivals"],
    TRACE_FULL: ["traces"],
}


def make_room(space: Workspace, stuck: bool) -> Workspace:
    """`stuck` says that this frame has been abandoned before, so cutting back again would not help."""
    status = space.status[0]
    full, status["full"] = status["full"], NOTHING_FULL
    if full in _POOLS:
        return _doubled(space, _POOLS[full])
    if not stuck:
        _cut_back_trees(space)
    crowded = [name for name in ("nodes", "entries") if status[name] > _CROWDED_SHARE * len(getattr(space, name))]
    return _doubled(space, crowded or ["nodes", "entries"] * stuck)


def renew_stamps(space: Workspace) -> None:
    """Empty the hash tables outright, before first use and well before their 32-bit stamps could wrap."""
    status = space.status[0]
    if not 0 < max(status["token_stamp"], status["junction_stamp"]) < _MAX_STAMP:
        space.token_slots[:] = space.junction_slots[:] = 0
        status["token_stamp"] = status["junction_stamp"] = 1


def _doubled(space: Workspace, names: list[str]) -> Workspace:
    larger = {}
    for name in names:
        pool = getattr(space, name)
        require(2 * pool.nbytes <= _MAX_POOL_BYTES, "The search has grown too large. Narrow the beam.")
        larger[name] = np.zeros((*pool.shape[:-1], 2 * pool.shape[-1]), pool.dtype)
        larger[name][..., : pool.shape[-1]] = pool
    return space._replace(**larger)


def _cut_back_trees(space: Workspace) -> None:
    """Keep the branches that lead to a token, and the thick branches of large trees, which are slow to rebuild."""
    tokens = active_tokens(space)
    occupied = np.sort(space.nodes["first_entry"][tokens["node"]])
    levels, first_children, count = [_roots_to_keep(space, occupied)], [], 0
    while len(levels[-1]):
        nodes = space.nodes.take(levels[-1])
        branching = (nodes["first_child"] != NONE) & (
            (nodes["entries"] >= _COSTLY_ENTRIES) | _holds_any(nodes, occupied)
        )
        children = nodes["children"].astype(np.int64) * branching
        levels.append(spread(nodes["first_child"], children)[0])
        count += len(nodes)
        first_children.append(np.where(branching, count + np.cumsum(children) - children, NONE))
    kept, roots = np.concatenate(levels), np.arange(len(levels[0]))
    renumbered = np.empty(len(space.nodes), np.uint32)
    renumbered[kept] = np.arange(count)
    tokens["node"] = renumbered[tokens["node"]]
    nodes = space.nodes.take(kept)
    nodes["first_child"] = np.concatenate([kept[:0], *first_children])
    space.roots[:] = 0
    space.roots[nodes["state"][roots]] = roots + 1
    space.status["nodes"], space.status["entries"] = count, _pack_entries(space, nodes, roots)
    space.nodes[:count] = nodes


def _holds_any(nodes: np.ndarray, entries: np.ndarray) -> np.ndarray:
    """Whether each node's range has one of these sorted entries."""
    starts = np.ascontiguousarray(nodes["first_entry"])
    return np.asarray(np.searchsorted(entries, starts) < np.searchsorted(entries, starts + nodes["entries"]))


def _roots_to_keep(space: Workspace, occupied: np.ndarray) -> np.ndarray:
    """Those with tokens, then the largest that there is room for; in the order of their entries."""
    numbers = np.sort(space.roots[space.roots != 0]) - 1
    roots = space.nodes.take(numbers)
    keep, largest_first = _holds_any(roots, occupied), np.argsort(roots["entries"])[::-1]
    sizes = (roots["entries"] * ~keep)[largest_first]
    room = _KEPT_SHARE * len(space.entries) - roots["entries"][keep].sum()
    keep[largest_first] |= (sizes >= _COSTLY_ENTRIES) & (np.cumsum(sizes) < room)
    return np.asarray(numbers[keep])


def _pack_entries(space: Workspace, nodes: np.ndarray, roots: np.ndarray) -> int:
    """Move the entries of these trees to the start of their pool, and return how many there are."""
    firsts, counts = nodes["first_entry"][roots], nodes["entries"][roots]
    ends = np.cumsum(counts, dtype=np.uint32)
    entries = space.entries.view(f"V{space.entries.itemsize}")  # copied as bytes, not field by field
    for first, count, end in zip(firsts.tolist(), counts.tolist(), ends.tolist(), strict=True):
        if first + count != end:
            entries[end - count : end] = entries[first : first + count]
    shifts = np.zeros(len(nodes), np.uint32)
    shifts[roots] = firsts + counts - ends
    nodes["first_entry"] -= shifts[space.roots[nodes["state"]] - 1]
    return int(counts.sum())
