"""Giving the words of a CTC search their times, by putting pauses around them."""

import numpy as np

from decoder.search.survivors import Survivors
from vinsa_support.kernels.jit import kernel, subkernel

# Contexts for points that the search did not trace. The first two add the boundary's own context and distance.
_ONSET = 1 << 29
_OFFSET = 1 << 30
_LAST = 1 << 31
_DISTANCE = 1 << 17
_FARTHEST = _ONSET // _DISTANCE - 1


def with_pauses(words: Survivors, rest: Survivors, speech: np.ndarray, silence: int) -> Survivors:
    """Return the words with pauses around them.

    `rest` leads from each last word to the end. `speech` marks the frames whose best token spells something.
    """
    room = 3 * len(words.start) + len(rest.start)
    found = Survivors._make([*np.empty((3, room), np.int64), *np.empty((2, room))])
    count = _with_pauses(
        _as_kernel_input(words), _as_kernel_input(rest), np.flatnonzero(speech), len(speech), silence, found
    )
    return Survivors._make(column[:count] for column in found)


def _as_kernel_input(found: Survivors) -> Survivors:
    return Survivors._make(column.astype(np.int64 if place < 3 else np.float64) for place, column in enumerate(found))


@kernel
def _with_pauses(
    words: Survivors, rest: Survivors, spoken: np.ndarray, frames: int, silence: int, found: Survivors
) -> int:
    """A word is traced from boundary to boundary. Pauses of no cost make its edge cover only its `spoken` frames."""
    count = 0
    for index in range(len(words.start)):
        start = max(words.start[index], 0)
        stop = words.stop[index]
        slack = words.slack[index]
        if stop <= 0:  # the opening
            continue
        first, after = _first_from(spoken, start >> 32), _first_from(spoken, stop >> 32)
        begin, end = start, stop
        if first < after and spoken[first] > start >> 32:
            begin = _point_beside(start, spoken[first], _ONSET)
            count = _add(found, count, start, begin, silence, 0.0, slack)
        if first < after and spoken[after - 1] + 1 < stop >> 32:
            end = _point_beside(stop, spoken[after - 1] + 1, _OFFSET)
            count = _add(found, count, end, stop, silence, 0.0, slack)
        count = _add(found, count, begin, end, words.pronunciation[index], words.acoustic[index], slack)
    for index in range(len(rest.start)):
        last = (frames << 32) + _LAST
        count = _add(found, count, max(rest.start[index], 0), last, silence, rest.acoustic[index], rest.slack[index])
    return count


@subkernel
def _point_beside(boundary: int, frame: int, kind: int) -> int:
    return (
        (frame << 32) + kind + min(abs(frame - (boundary >> 32)), _FARTHEST) * _DISTANCE + (boundary & (_DISTANCE - 1))
    )


@subkernel
def _first_from(spoken: np.ndarray, frame: int) -> int:
    low, high = 0, len(spoken)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if spoken[middle] < frame else (low, middle)
    return low


@subkernel
def _add(found: Survivors, count: int, start: int, stop: int, word: int, acoustic: float, slack: float) -> int:
    found.start[count] = start
    found.stop[count] = stop
    found.pronunciation[count] = word
    found.acoustic[count] = acoustic
    found.slack[count] = slack
    return count + 1
