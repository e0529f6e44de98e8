"""The floor below which tokens are dropped: a beam under the best, narrowed by a histogram to cap their number."""

import numpy as np

from decoder.search.workspace import HISTOGRAM_BINS, Workspace
from vinsa_support.kernels.jit import float32, subkernel

_WIDENING = float32(3.0)  # nats a frame by which a beam that was narrowed opens again


@subkernel
def set_pruning_floor(space: Workspace) -> None:
    """Find the frame's best rank, and narrow the beam if it holds more than `max_active` tokens."""
    status = space.status[0]
    histogram = space.histogram
    tokens = space.tokens[status.frame & 1]
    best = float32(-1e30)
    width = status.beam
    for index in range(status.tokens):
        best = max(best, tokens[index].rank)
    if status.tokens > status.max_active:
        bins_per_nat = float32(HISTOGRAM_BINS / status.beam)
        for level in range(HISTOGRAM_BINS):
            histogram[level] = 0
        for index in range(status.tokens):
            histogram[np.uint32(min((best - tokens[index].rank) * bins_per_nat, float32(HISTOGRAM_BINS - 1)))] += 1
        kept = 0
        for level in range(HISTOGRAM_BINS):
            kept += histogram[level]
            if kept >= status.max_active:
                width = float32(level + 1) / bins_per_nat
                break
    status.best = best
    status.previous_floor = best - width
    status.width = min(min(width, status.width) + _WIDENING, status.beam)
