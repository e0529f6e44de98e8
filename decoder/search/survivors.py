"""The words that came close to winning, read out of the back-pointers in one backward pass.

Paths that meet in the same frame with the same phones sound alike from there on, so any of them can
take any continuation. That turns the tree of back-pointers into a graph.
"""

from typing import NamedTuple

import numpy as np

from decoder.search.network import Network
from decoder.search.result import Endings
from decoder.search.workspace import BOUNDARY, NONE, NULLS, Workspace
from vinsa_support.arrays import group_by, matching_pairs
from vinsa_support.kernels.jit import kernel, subkernel


class Survivors(NamedTuple):
    """One element per word or filler. A point is (frame << 32) + context, and 0 at the start."""

    start: np.ndarray  # points
    stop: np.ndarray
    pronunciation: np.ndarray
    acoustic: np.ndarray
    slack: np.ndarray  # about how far the best path through it falls below the best of all

    def distinct(self) -> "Survivors":
        """Merge those with the same points and pronunciation, keeping the best of each score. Sorts by start."""
        order, firsts = group_by([self.start, self.stop, self.pronunciation])
        kept = order[firsts]
        acoustic = np.maximum.reduceat(self.acoustic[order], firsts)
        slack = np.minimum.reduceat(self.slack[order], firsts)
        return Survivors(self.start[kept], self.stop[kept], self.pronunciation[kept], acoustic, slack)


# What the paths through a trace, or through a context in one frame, can still achieve.
_PROSPECT = np.dtype([("onward", "f4"), ("total", "f4")])


def find_survivors(network: Network, space: Workspace, endings: Endings, beam: float) -> Survivors | None:
    contexts, phones = network.hmm.shape
    parts = surviving_parts(space, endings, contexts + phones * phones, beam)
    return parts and _join(parts[0].distinct(), parts[1].distinct(), beam)


def surviving_parts(space: Workspace, ends: Endings, contexts: int, beam: float) -> tuple[Survivors, Survivors] | None:
    """Return the stretches that end where a word is traced; and those that end at a boundary, or with the utterance."""
    traces = space.traces[: space.status["traces"][0]]
    (last_traces, scores, final_weights) = ends
    totals = scores + final_weights
    best = totals.max(initial=-np.inf)
    if best == -np.inf:
        return None
    close = totals >= best - beam
    endings = np.zeros(np.count_nonzero(close), traces.dtype)
    endings["previous"] = last_traces[close]
    endings["frame"] = space.status["frame"]
    endings["score"] = scores[close]

    # Totals are kept relative to the best, which float32 holds precisely.
    through = np.full(len(traces), -np.inf, np.float32)
    kept = np.zeros(len(traces), bool)
    np.maximum.at(through, endings["previous"], (totals[close] - best).astype(np.float32))
    _mark(traces, through, np.empty(contexts, _PROSPECT), float(beam), kept)
    marked = traces.take(np.flatnonzero(kept))
    slack = -through[kept]
    is_word = marked["pronunciation"] != BOUNDARY
    boundaries = np.concatenate([marked[~is_word], endings])
    boundary_slack = np.concatenate([slack[~is_word], best - totals[close]])
    return _word_bodies(traces, marked[is_word], slack[is_word]), _last_phones(traces, boundaries, boundary_slack)


def _points(traces: np.ndarray) -> np.ndarray:
    return np.asarray((traces["frame"].astype(np.int64) << 32) + traces["context"])


def _word_bodies(traces: np.ndarray, words: np.ndarray, slack: np.ndarray) -> Survivors:
    """Return the words up to where their last phones start."""
    before = traces.take(words["previous"])
    opens = words["previous"] == NONE
    acoustic = np.where(opens, 0, words["score"] - words["weight"] - before["score"])
    return Survivors(np.where(opens, 0, _points(before)), _points(words), words["pronunciation"], acoustic, slack)


def _last_phones(traces: np.ndarray, boundaries: np.ndarray, slack: np.ndarray) -> Survivors:
    before = traces.take(boundaries["previous"])
    acoustic = boundaries["score"] - before["score"]
    return Survivors(_points(before), _points(boundaries), boundaries["pronunciation"], acoustic, slack)


def _join(bodies: Survivors, phones: Survivors, beam: float) -> Survivors:
    body, phone = matching_pairs(bodies.stop, phones.start)
    least_slack = np.full(len(bodies.slack), np.inf)
    np.minimum.at(least_slack, body, phones.slack[phone])
    slack = bodies.slack[body] + phones.slack[phone] - least_slack[body]
    close = slack <= beam
    body = body[close]
    phone = phone[close]
    acoustic = bodies.acoustic[body] + phones.acoustic[phone]
    return Survivors(bodies.start[body], phones.stop[phone], bodies.pronunciation[body], acoustic, slack[close])


@kernel
def _mark(traces: np.ndarray, through: np.ndarray, prospects: np.ndarray, beam: float, kept: np.ndarray) -> None:
    """Fill `through`, the best total of a path through each trace, and keep those within the beam."""
    stop = len(traces)
    while stop:
        start = stop - 1
        while start and traces[start - 1].frame == traces[stop - 1].frame:
            start -= 1
        # A one-phone word is traced in the frame of the boundary before it, so words go first.
        for boundaries in (False, True):
            _find_prospects(traces, through, prospects, start, stop)
            for index in range(start, stop):
                trace = traces[index]
                prospect = prospects[traces[index].context]
                # A rival cannot beat the path that the search continued, or it would have been continued.
                total = min(trace.score - traces[start].score + prospect.onward, prospect.total)
                if total >= -beam and trace.pronunciation != NULLS and (trace.pronunciation == BOUNDARY) == boundaries:
                    kept[index] = True
                    through[index] = max(total, through[index])
                    if trace.previous != NONE:
                        through[trace.previous] = max(through[trace.previous], through[index])
        stop = start


@subkernel
def _find_prospects(traces: np.ndarray, through: np.ndarray, prospects: np.ndarray, start: int, stop: int) -> None:
    for index in range(start, stop):
        prospects[traces[index].context].onward = prospects[traces[index].context].total = -np.inf
    for index in range(start, stop):
        if through[index] > -np.inf:
            trace = traces[index]
            prospect = prospects[traces[index].context]
            before_nulls = trace.score - trace.weight * (trace.pronunciation == NULLS)
            prospect.onward = max(prospect.onward, through[index] - (before_nulls - traces[start].score))
            prospect.total = max(prospect.total, through[index])
