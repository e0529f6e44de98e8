"""From the frames at which a model changes its mind to the times at which a listener would put a word's edges."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decoder.lattice.graph import Lattice

_LONG = 1e6  # the gap before the first word and after the last
_LEAST_LEAD = 0.05  # by which a CTC model's first token comes after its word has started
_LEAD_SHARE = 0.6  # of a longer run of blanks


class Timing(NamedTuple):
    """All are in seconds. A gap is the time between two words, as the search has it."""

    delay: float = 0.0  # of any boundary, as where a frame's time is that of its window's start
    least_pause: float = _LONG  # the shortest gap that is a real pause
    after_pause: float = 0.0  # is added to the start of a word that follows one
    before_pause: float = 0.0  # is added to the end of a word that one follows
    shares_gaps: bool = False  # a shorter gap is only CTC's blanks, and belongs to the two words

    def start_move(self, gap: np.ndarray) -> np.ndarray:
        short = -_lead(gap) * self.shares_gaps
        return self.delay + np.where(gap >= self.least_pause, self.after_pause, short)

    def end_move(self, gap: np.ndarray) -> np.ndarray:
        short = (gap - _lead(gap)) * self.shares_gaps
        return self.delay + np.where(gap >= self.least_pause, self.before_pause, short)

    def of_words(self, starts: np.ndarray, ends: np.ndarray, length: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the new starts and ends of a run of words. No word shrinks by more than a third at either edge."""
        gaps = np.concatenate([[_LONG], starts[1:] - ends[:-1], [_LONG]])
        most = (ends - starts) / 3
        new_starts = starts + np.minimum(self.start_move(gaps[:-1]), self.delay + most)
        new_ends = ends + np.maximum(self.end_move(gaps[1:]), self.delay - most)
        return np.clip(new_starts, 0, length) * (starts > 0), np.clip(new_ends, 0, length)

    def of_lattice(self, lattice: Lattice) -> Lattice:
        """Return the lattice with its nodes moved. Each goes by the best edge into it and the best out of it."""
        times = lattice.times
        source, target, label, _, _ = lattice.edges.chosen(np.argsort(-lattice.slack))
        word_end = times[_beyond_fillers(target, source, label, len(times))]
        word_start = times[_beyond_fillers(source, target, label, len(times))]
        gaps = word_start - word_end
        gaps[(word_end == times[0]) | (word_start == times[-1])] = _LONG
        earliest = word_end + self.end_move(gaps)
        latest = word_start + self.start_move(gaps)
        moved = np.where(times == word_start, latest, np.clip(times, earliest, latest))
        moved = np.where(times == word_end, earliest, moved)
        moved = np.where((times > times[0]) & (times < times[-1]), np.clip(moved, times[0], times[-1]), times)
        while (backward := moved[source] > moved[target]).any():
            np.minimum.at(moved, source[backward], moved[target[backward]])
        return replace(lattice, times=moved)


def _beyond_fillers(near: np.ndarray, far: np.ndarray, label: np.ndarray, nodes: int) -> np.ndarray:
    """Return for each node the one at which its run of fillers stops. Of a node's edges, the last listed counts."""
    reached = np.arange(nodes)
    reached[near] = np.where(label < 0, far, near)
    while (reached[reached] != reached).any():
        reached = reached[reached]
    return reached


def _lead(gap: np.ndarray) -> np.ndarray:
    return np.asarray(np.minimum(gap, np.maximum(_LEAST_LEAD, _LEAD_SHARE * gap)))
