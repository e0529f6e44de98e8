"""Making room in a full pool. Trees are a cache and are cut back first; any pool can double."""

import numpy as np

from decoder.search.cutting_back import cut_back_trees
from decoder.search.workspace import (
    JUNCTIONS_FULL,
    NOTHING_FULL,
    TOKENS_FULL,
    TRACE_FULL,
    Workspace,
)
from vinsa_support.errors import require

_MAX_POOL_BYTES = 4 << 30
_MAX_STAMP = 1 << 30
_CROWDED_SHARE = 0.75  # a pool that is still this full doubles
_POOLS = {
    TOKENS_FULL: ["tokens", "token_slots", "exits"],
    JUNCTIONS_FULL: ["junctions", "junction_slots", "arrivals"],
    TRACE_FULL: ["traces"],
}


def make_room(space: Workspace, stuck: bool) -> Workspace:
    """Return the workspace with room in its full pool.

    `stuck` says that this frame has been abandoned before, so cutting back again would not help.
    """
    status = space.status[0]
    full, status["full"] = status["full"], NOTHING_FULL
    if full in _POOLS:
        return _doubled(space, _POOLS[full])
    if not stuck:
        cut_back_trees(space)
    crowded = [name for name in ("nodes", "entries") if status[name] > _CROWDED_SHARE * len(getattr(space, name))]
    if stuck and not crowded:
        crowded = ["nodes", "entries"]
    return _doubled(space, crowded)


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
