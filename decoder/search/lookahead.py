"""Acoustic look-ahead: how well the coming frames could fit a phone, and the phone chosen to follow it.

It is Viterbi run backward over a free loop of phones, with each HMM state scored as the best of all its
tied states. With b the bound, w its weight, a the transitions, and q the phone after p:

    future[t, p, j, q] = max over k of a[p, j, k] + w b[t+1, p, k] + future[t+1, p, k, q]

where leaving p's last state enters q, followed by any phone. It costs phones^2 per frame and only steers
pruning: no path's score includes it.
"""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from acoustic.hmm import HmmSet
from decoder.search.network import transition_records
from vinsa_support.kernels.jit import float32, int64, subkernel, uint64
from vinsa_support.kernels.prefetch import prefetch
from vinsa_support.kernels.simd import LANES, add, largest_lane, load, maximum, splat, store

BLOCK_FRAMES = 32  # searched at a time
HORIZON_FRAMES = 16  # seen beyond a block
WINDOW_FRAMES = BLOCK_FRAMES + HORIZON_FRAMES

_PHONE_PENALTY = float32(-18.0)  # stands in for the language model
_BOUND_WEIGHT = float32(1.2)  # a best of many tied states flatters the phones that fit badly
_UNFINISHED_PENALTY = -30.0  # at the last frame, for a path that is not about to end in silence
_HOPELESS = -1e4
_LINE_FLOATS = 16
# In frames: how many have been taken, where `future` starts, and up to where it lets the search go.
_PROGRESS = np.dtype([("taken", "i8"), ("window", "i8"), ("ready", "i8")])
_tables = WeakKeyDictionary[HmmSet, dict[str, Any]]()


class Lookahead(NamedTuple):
    """`scores` and `bounds` are rings of frames; `future` and `onset` cover the block being searched."""

    scores: np.ndarray  # float32[WINDOW_FRAMES, tied state]
    bounds: np.ndarray  # float32[WINDOW_FRAMES, phone x state]
    future: np.ndarray  # float32[WINDOW_FRAMES, phone x state x next phone, padded]
    onset: np.ndarray  # float32[WINDOW_FRAMES, phone]: the most that entering the phone now can add to a rank
    onward: np.ndarray  # float32[phone x state x next phone]: bound plus future, one frame later
    entering: np.ndarray  # float32[2, phone, padded]: the same for entering a phone, in alternate frames
    first_run: np.ndarray  # uint32[phone x state + 1], into `runs`
    runs: np.ndarray  # uint32[run, (first tied state, count)]
    transitions: np.ndarray  # records, one per phone
    silence: int
    progress: np.ndarray  # _PROGRESS[1]


def new_lookahead(hmms: HmmSet) -> Lookahead:
    if hmms not in _tables:
        _tables[hmms] = _tables_of(hmms)
    phones = len(hmms.phones)
    length = hmms.states.shape[1]
    padded = -(-phones // LANES) * LANES
    return Lookahead(
        scores=np.zeros((WINDOW_FRAMES, hmms.columns), np.float32),
        bounds=np.zeros((WINDOW_FRAMES, phones * length), np.float32),
        future=np.zeros((WINDOW_FRAMES, phones * length * padded), np.float32),
        onset=np.zeros((WINDOW_FRAMES, phones), np.float32),
        onward=np.zeros(phones * length * padded, np.float32),
        entering=np.full((2, padded), _HOPELESS, np.float32),
        progress=np.zeros(1, _PROGRESS),
        **_tables[hmms],
    )


def _tables_of(hmms: HmmSet) -> dict[str, Any]:
    """Return the fields of a look-ahead that depend on the acoustic model alone."""
    phones = len(hmms.phones)
    length = hmms.states.shape[1]
    is_member = np.zeros((phones * length, hmms.columns + 1), bool)  # the last column keeps runs in their rows
    is_member[hmms.base_phone[:, None].astype(np.int64) * length + np.arange(length), hmms.states] = True
    members = np.flatnonzero(is_member)
    run_starts = np.flatnonzero(np.diff(members, prepend=-2) != 1)
    run_group, run_state = np.divmod(members[run_starts], hmms.columns + 1)
    uses_matrix = np.zeros((phones, len(hmms.transitions)), bool)
    uses_matrix[hmms.base_phone, hmms.matrix] = True
    best_transitions = [hmms.transitions[used].max(axis=0, initial=-np.inf) for used in uses_matrix]
    return {
        "first_run": np.searchsorted(run_group, np.arange(phones * length + 1)).astype(np.uint32),
        "runs": np.column_stack([run_state, np.diff(run_starts, append=len(members))]).astype(np.uint32),
        "transitions": transition_records(np.array(best_transitions, np.float32)),
        "silence": hmms.silence,
    }


@subkernel
def take_frame(ahead: Lookahead, scores: np.ndarray) -> None:
    progress = ahead.progress[0]
    row = ahead.scores[progress.taken % WINDOW_FRAMES]
    for state in range(len(row)):
        row[uint64(state)] = scores[uint64(state)]
    _bound_states(ahead, row, ahead.bounds[progress.taken % WINDOW_FRAMES])
    progress.taken += 1


@subkernel
def look_ahead(ahead: Lookahead, final: bool) -> None:
    """Fill `future` and `onset` for the next block, or if `final` for all the frames that are left."""
    progress = ahead.progress[0]
    first, stop = progress.ready, progress.taken
    progress.window = first
    progress.ready = stop if final else first + BLOCK_FRAMES
    best = float32(0)
    for frame in range(stop - 1, first - 1, -1):
        # Frames beyond the block are never read, so they share a row and spare the cache.
        row = frame - first if final else min(frame - first, BLOCK_FRAMES)
        if frame == stop - 1:
            _last_future(ahead, ahead.future[row], final)
        else:
            _step_back(ahead, ahead.future[row], ahead.entering[(frame + 1) & 1], best)
        best = _add_bounds(ahead, frame, row)


@subkernel
def _bound_states(ahead: Lookahead, scores: np.ndarray, bounds: np.ndarray) -> None:
    for group in range(len(bounds)):
        best = float32(-1e30)
        for run in range(ahead.first_run[group], ahead.first_run[group + 1]):
            start = int64(ahead.runs[run, 0])
            count = int64(ahead.runs[run, 1])
            if count >= LANES:
                lanes = load(scores, start + count - LANES)
                for state in range(start, start + count - LANES, LANES):
                    lanes = maximum(lanes, load(scores, state))
                best = max(best, largest_lane(lanes))
            else:
                for state in range(start, start + count):
                    best = max(best, scores[np.uint64(state)])
        bounds[group] = best


@subkernel
def _last_future(ahead: Lookahead, future: np.ndarray, final: bool) -> None:
    padded = ahead.entering.shape[1]
    length = len(ahead.transitions[0].stay)
    for start in range(0, len(future), LANES):
        store(future, start, splat(_UNFINISHED_PENALTY if final else 0.0))
    for phone in range(len(ahead.transitions)):
        future[((phone + 1) * length - 1) * padded + ahead.silence] = 0


@subkernel
def _step_back(ahead: Lookahead, future: np.ndarray, entering: np.ndarray, best: float) -> None:
    """Compute a frame's future from the next frame, whose best is taken off to keep values near 0."""
    padded = len(entering)
    for phone in range(len(ahead.transitions)):
        moves = ahead.transitions[phone]
        length = len(moves.stay)
        for start in range(0, padded, LANES):
            one_on = load(entering, start)
            two_on = splat(-np.inf)
            for state in range(length - 1, -1, -1):
                place = (phone * length + state) * padded + start
                here = load(ahead.onward, place)
                moved = maximum(add(one_on, splat(moves.step[state])), add(two_on, splat(moves.skip[state])))
                score = add(maximum(add(here, splat(moves.stay[state])), moved), splat(-best))
                store(future, place, maximum(score, splat(_HOPELESS)))
                one_on, two_on = here, one_on


@subkernel
def _add_bounds(ahead: Lookahead, frame: int, row: int) -> float:
    """Add a frame's own bounds to its future, for the frame before it, and return the best."""
    bounds = ahead.bounds[frame % WINDOW_FRAMES]
    future = ahead.future[row]
    entering = ahead.entering[frame & 1]
    padded = len(entering)
    length = len(ahead.transitions[0].stay)
    top = float32(-np.inf)
    for group in range(len(bounds)):
        top = max(top, bounds[group])
    best = splat(-np.inf)
    for phone in range(len(ahead.transitions)):
        for state in range(length):
            group = phone * length + state
            bound = _BOUND_WEIGHT * (bounds[group] - top)
            best_future = splat(-np.inf)
            for place in range(group * padded, (group + 1) * padded, LANES):
                best_future = maximum(best_future, load(future, place))
                store(ahead.onward, place, add(load(future, place), splat(bound)))
            best = maximum(best, add(best_future, splat(bound)))
            if state == 0:
                ahead.onset[row, phone] = bounds[group] + largest_lane(best_future)
                entering[phone] = bound + largest_lane(best_future) + _PHONE_PENALTY
    return largest_lane(best)


class Frame(NamedTuple):
    """One frame's acoustic evidence."""

    scores: np.ndarray
    future: np.ndarray
    onset: np.ndarray
    padded_phones: int


@subkernel
def frame_of(ahead: Lookahead, frame: int, first: int) -> Frame:
    row = frame - first
    return Frame(ahead.scores[frame % WINDOW_FRAMES], ahead.future[row], ahead.onset[row], ahead.entering.shape[1])


@subkernel
def prefetch_next_frame(frame: Frame, line: int) -> None:
    """Ask for one cache line of each of the next frame's rows, which lie just after this frame's."""
    for row in frame.scores, frame.future:
        prefetch(row, len(row) + min(line * _LINE_FLOATS, len(row)))


@subkernel
def future_of(frame: Frame, phone: int, state: int, length: int, next_phone: int) -> float:
    return frame.future[np.uint64((phone * length + state) * frame.padded_phones + next_phone)]
