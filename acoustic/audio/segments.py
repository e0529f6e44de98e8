"""Splitting long recordings at pauses, so that time and memory per second of audio stay flat."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

LONGEST_SECONDS = 30.0  # a recording up to this length is one segment
_EARLIEST_CUT_SECONDS, _LATEST_CUT_SECONDS = 6.0, 24.0
_STEP_SECONDS = 0.01
_PAUSE_STEPS = 50


class Segment(NamedTuple):
    start: float  # seconds
    samples: np.ndarray


def split_at_pauses(blocks: Iterable[np.ndarray], rate: int) -> Iterator[Segment]:
    """Yield at least one segment. Together they hold every sample, however the blocks were cut."""
    pending, start = np.zeros(0, np.float32), 0
    for block in blocks:
        pending = np.concatenate([pending, block])
        while len(pending) > LONGEST_SECONDS * rate:
            cut = _quietest_point(pending, rate)
            yield Segment(start / rate, pending[:cut])
            pending, start = pending[cut:], start + cut
    yield Segment(start / rate, pending)


def _quietest_point(samples: np.ndarray, rate: int) -> int:
    """The middle of the half second with the least energy. Differencing takes out hum and offset."""
    step = round(_STEP_SECONDS * rate)
    first, last = round(_EARLIEST_CUT_SECONDS / _STEP_SECONDS), round(_LATEST_CUT_SECONDS / _STEP_SECONDS)
    energy = np.square(np.diff(samples[first * step : last * step].reshape(-1, step))).sum(axis=1)
    # The window tapers, so that the cut lands in the middle of a pause shorter than itself.
    loudness = np.convolve(np.log1p(energy), np.hanning(_PAUSE_STEPS), "valid")
    return (first + int(loudness.argmin()) + _PAUSE_STEPS // 2) * step
