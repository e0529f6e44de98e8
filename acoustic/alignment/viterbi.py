"""Viterbi alignment over a band of states that follows the beam, so cost is linear in the audio."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from acoustic.alignment.graph import PhoneGraph, StateGraph, Variants
from acoustic.hmm import HmmSet
from vinsa_support.errors import VinsaError
from vinsa_support.kernels.jit import kernel
from vinsa_support.parallel.threads import checkpoint

BEAMS = 150.0, 1500.0  # tried in turn
_BAND = np.dtype([("low", "i8"), ("stop", "i8"), ("first_choice", "i8")])


class Path(NamedTuple):
    """Where each frame lies."""

    node: np.ndarray
    place: np.ndarray  # the state within the node's HMM
    score: float

    def tied_states(self, graph: PhoneGraph, hmms: HmmSet) -> np.ndarray:
        return np.asarray(hmms.states[hmms.lookup[tuple(graph.contexts.T)][self.node], self.place])


class _Trellis(NamedTuple):
    scores: np.ndarray  # [2, state], for alternate frames; only a frame's live band is meaningful
    bands: np.ndarray  # [frame + 1]: the states computed, and where their choices start
    live: np.ndarray  # the first state within the beam, and one past the last
    choices: np.ndarray  # uint16: which of a state's edges won


def check_length(words: Sequence[Variants], frames: int, hmms: HmmSet) -> None:
    length = hmms.states.shape[1]
    can_skip = np.isfinite(np.diagonal(hmms.transitions, 2, axis1=1, axis2=2)).any()
    phones = max(sum(min(map(len, variants)) for variants in words), 1)
    if phones * ((length + 1) // 2 if can_skip else length) > frames:
        raise VinsaError(f"the transcript ({phones} phones) is too long for its {frames} frames of audio. Check both.")


def align(
    graph: StateGraph, length: int, scores: Callable[[], Iterable[np.ndarray]], beams: Sequence[float] = BEAMS
) -> Path:
    """`scores` gives the blocks of scores afresh for each attempt."""
    for beam in beams:
        trellis = _Trellis(
            np.zeros((2, len(graph.column))),
            np.zeros(1, _BAND),
            np.array([0, 1]),
            np.zeros(1 << 16, np.uint16),
        )
        done = 0
        for block in scores():
            checkpoint()
            first = done
            if len(trellis.bands) <= first + len(block):
                trellis = trellis._replace(bands=np.append(trellis.bands, np.zeros(first + len(block), _BAND)))
            while (done := _advance(graph, trellis, np.ascontiguousarray(block), first, done, beam)) < first + len(
                block
            ):
                trellis = trellis._replace(choices=np.pad(trellis.choices, (0, len(trellis.choices))))
        low, stop = trellis.live
        totals = trellis.scores[done & 1, low:stop] + graph.exit_weight[low:stop]
        if totals.max(initial=-np.inf) > -np.inf:
            states = np.zeros(done, np.int64)
            _trace_back(graph, trellis, low + totals.argmax(), states)
            node, place = np.divmod(states - 1, length)
            return Path(node, place, float(totals.max()))
    raise VinsaError("the transcript is too long for the audio, or does not fit it. Check that they match.")


@kernel
def _advance(graph: StateGraph, trellis: _Trellis, block: np.ndarray, first: int, frame: int, beam: float) -> int:
    """Go on from `frame` through a block that starts at `first`. Stops early if the choices are full."""
    while frame < first + len(block):
        before, after = trellis.scores[frame & 1], trellis.scores[(frame + 1) & 1]
        low = trellis.live[0]
        stop = trellis.live[1]
        band = trellis.bands[frame]
        band.low = low
        band.stop = graph.reach[stop - 1] + 1
        if band.first_choice + band.stop - low > len(trellis.choices):
            break
        top = -np.inf
        for state in range(low, band.stop):
            best = -np.inf
            choice = graph.first_edge[state]
            for edge in range(graph.first_edge[state], graph.first_edge[state + 1]):
                if low <= graph.source[edge] < stop and before[graph.source[edge]] + graph.weight[edge] > best:
                    best = before[graph.source[edge]] + graph.weight[edge]
                    choice = edge
            after[state] = best + block[frame - first, graph.column[state]]
            trellis.choices[band.first_choice + state - low] = choice - graph.first_edge[state]
            top = max(top, after[state])
        trellis.bands[frame + 1].first_choice = band.first_choice + band.stop - low
        stop = band.stop
        while after[low] < top - beam:
            low += 1
        while after[stop - 1] < top - beam:
            stop -= 1
        trellis.live[0] = low
        trellis.live[1] = stop
        frame += 1
    return frame


@kernel
def _trace_back(graph: StateGraph, trellis: _Trellis, state: int, states: np.ndarray) -> None:
    for frame in range(len(states) - 1, -1, -1):
        band = trellis.bands[frame]
        states[frame] = state
        state = graph.source[graph.first_edge[state] + trellis.choices[band.first_choice + state - band.low]]
