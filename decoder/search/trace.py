"""Back-pointers. All those of an utterance are kept: the losers among them make its lattice."""

import numpy as np

from decoder.search.network import Network
from decoder.search.workspace import NONE, TRACE_FULL, Workspace
from vinsa_support.kernels.jit import subkernel


@subkernel
def add_trace(space: Workspace, previous: int, pronunciation: int, context: int, score: float, weight: float) -> int:
    status = space.status[0]
    if status.traces == len(space.traces):
        status.full = TRACE_FULL
        return NONE
    trace = space.traces[np.uint64(status.traces)]
    trace.score = status.offset + status.best + score
    trace.weight = weight
    trace.previous = previous
    trace.pronunciation = pronunciation
    trace.frame = status.frame
    trace.context = context
    status.traces += 1
    return status.traces - 1


@subkernel
def take_back_if_last(space: Workspace, trace: int) -> None:
    """Free a trace that led to no token, unless a later one may point to it."""
    if trace == space.status[0].traces - 1:
        space.status[0].traces = trace


@subkernel
def boundary_context(network: Network, left: int, right: int) -> int:
    """Return the number of a pair of phones that meet between words. These follow the contexts of last phones."""
    contexts, phones = network.hmm.shape
    return contexts + left * phones + right
