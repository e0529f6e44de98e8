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
from vinsa_support.errors import require

_MAX_POOL_BYTES = 4 << 30
_MAX_STAMP = 1 << 30
_COSTLY_TREE = 64  # entries
_POOLS = {
    TOKENS_FULL: ["tokens", "token_slots"],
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
    crowded = [name for name in ("nodes", "entries") if status[name] > 0.75 * len(getattr(space, name))]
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
    """Keep the trees that hold a token, and the first level of the largest, which are slow to rebuild."""
    tokens, nodes = active_tokens(space), space.nodes[: space.status["nodes"][0]]
    depth_kept = np.full(len(space.roots), -1, np.int16)
    costly = nodes.take(np.flatnonzero((nodes["depth"] == 0) & (nodes["entries"] >= _COSTLY_TREE)))
    largest_first = np.argsort(costly["entries"])[::-1]
    fitting = np.cumsum(costly["entries"][largest_first]) < len(space.entries) // 2
    depth_kept[costly["state"][largest_first[fitting]]] = 1
    depth_kept[nodes["state"][tokens["node"]]] = np.iinfo(np.int16).max

    kept = np.flatnonzero(nodes["depth"] <= depth_kept[nodes["state"]])
    nodes = nodes.take(kept)
    has_children = (nodes["first_child"] != NONE) & (nodes["depth"] < depth_kept[nodes["state"]])
    nodes["first_child"] = np.where(has_children, np.searchsorted(kept, nodes["first_child"]), NONE)
    tokens["node"] = np.searchsorted(kept, tokens["node"])
    roots = np.flatnonzero(nodes["depth"] == 0)
    space.roots[:] = 0
    space.roots[nodes["state"][roots]] = roots + 1
    space.status["nodes"], space.status["entries"] = len(nodes), _pack_entries(space, nodes, roots)
    space.nodes[: len(nodes)] = nodes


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
