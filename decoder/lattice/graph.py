"""The word lattice, its best path, its posteriors and its pruning."""

from collections.abc import Container
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vinsa_support.kernels.jit import kernel, subkernel

FILLER, SENTENCE_END = -1, -2  # labels that are not words
_ROUNDING = 1e-6


class Edges(NamedTuple):
    """Sorted by source. Scores are natural logs; a filler's penalty is part of its acoustic score."""

    source: np.ndarray  # int32, always less than the target
    target: np.ndarray
    label: np.ndarray  # int32, into the lattice's words, or FILLER or SENTENCE_END
    acoustic: np.ndarray  # float64
    lm: np.ndarray  # float64, unweighted

    def chosen(self, indices: np.ndarray) -> "Edges":
        return Edges(*(column[indices] for column in self))


@dataclass(frozen=True, eq=False)
class Lattice:
    """Competing word sequences of an utterance. Its fields are internal; `pruned` is public.

    Every path runs from node 0 to the last node, and its last label that is not a filler is SENTENCE_END.
    """

    words: list[str]
    times: np.ndarray  # float64[node], seconds
    edges: Edges
    lm_weight: float
    word_penalty: float

    def __repr__(self) -> str:
        return f"<Lattice: {len(self.times):,} nodes, {len(self.edges.source):,} edges>"

    @cached_property
    def scores(self) -> np.ndarray:
        edges = self.edges
        return np.asarray(edges.acoustic + self.lm_weight * edges.lm + self.word_penalty * (edges.label >= 0))

    @cached_property
    def first_edge(self) -> np.ndarray:
        """Node n's edges are `first_edge[n]` to `first_edge[n + 1]`."""
        return np.searchsorted(self.edges.source, np.arange(len(self.times) + 1))

    def totals(self, scores: np.ndarray, best_path: bool) -> tuple[np.ndarray, np.ndarray]:
        """Internal: for each node, the best or the log-sum of the scores from the start, and of those to the end."""
        forward, backward = np.full((2, len(self.times)), -np.inf)
        _accumulate(self.edges.source, self.edges.target, scores, best_path, forward, backward)
        return forward, backward

    @cached_property
    def slack(self) -> np.ndarray:
        """How far the best path through each edge falls below the best of all."""
        forward, backward = self.totals(self.scores, best_path=True)
        return np.asarray(backward[0] - (forward[self.edges.source] + self.scores + backward[self.edges.target]))

    def best_edges(self) -> np.ndarray:
        """Internal: the edges of the best path."""
        path = np.empty(len(self.times), np.int64)
        return path[: _follow_best(self.edges.source, self.edges.target, self.slack, path)]

    def posteriors(self) -> np.ndarray:
        """Return the probability of each edge, with all scores divided by the LM weight."""
        scaled = self.scores / self.lm_weight
        forward, backward = self.totals(scaled, best_path=False)
        return np.asarray(np.exp(forward[self.edges.source] + scaled + backward[self.edges.target] - backward[0]))

    def without(self, words: Container[str]) -> "Lattice":
        """Internal: return the lattice with these words as pauses, which keep their scores."""
        edges = self.edges
        is_passed = np.array([*(word in words for word in self.words), False, False])[edges.label]
        acoustic = edges.acoustic + self.word_penalty * is_passed
        label = np.where(is_passed, np.int32(FILLER), edges.label)
        return replace(self, edges=edges._replace(label=label, acoustic=acoustic))

    def pruned(self, beam: float) -> "Lattice":
        """Keep the edges on paths within `beam` of the best."""
        edges = self.edges.chosen(np.flatnonzero((self.slack <= beam + _ROUNDING) & np.isfinite(self.slack)))
        used = np.zeros(len(self.times), bool)
        used[edges.source] = used[edges.target] = True
        number = np.cumsum(used, dtype=np.int32) - 1
        return replace(
            self, times=self.times[used], edges=edges._replace(source=number[edges.source], target=number[edges.target])
        )


def make_edges(
    source: np.ndarray, target: np.ndarray, label: np.ndarray, acoustic: np.ndarray, lm: np.ndarray
) -> Edges:
    """Sort edges by source and give them the types that kernels expect."""
    columns = [np.asarray(column, np.int32) for column in (source, target, label)]
    columns += [np.asarray(column, np.float64) for column in (acoustic, lm)]
    return Edges(*columns).chosen(np.argsort(source, kind="stable"))


@subkernel
def _combine(held: float, offered: float, best_path: bool) -> float:
    high, low = max(held, offered), min(held, offered)
    return high if best_path or low == -np.inf else high + np.log1p(np.exp(low - high))


@kernel
def _accumulate(
    source: np.ndarray,
    target: np.ndarray,
    scores: np.ndarray,
    best_path: bool,
    forward: np.ndarray,
    backward: np.ndarray,
) -> None:
    forward[0] = backward[len(backward) - 1] = 0
    for edge in range(len(scores)):
        forward[target[edge]] = _combine(forward[target[edge]], forward[source[edge]] + scores[edge], best_path)
    for edge in range(len(scores) - 1, -1, -1):
        backward[source[edge]] = _combine(backward[source[edge]], backward[target[edge]] + scores[edge], best_path)


@kernel
def _follow_best(source: np.ndarray, target: np.ndarray, slack: np.ndarray, path: np.ndarray) -> int:
    """From the first node, take each time the edge of least slack. Returns the path's length."""
    node = 0
    length = 0
    edge = 0
    while edge < len(source):
        best = -1
        while edge < len(source) and source[edge] <= node:
            if source[edge] == node and (best < 0 or slack[edge] < slack[best]):
                best = edge
            edge += 1
        if best < 0:
            break
        path[length] = best
        node = target[best]
        length = length + 1
    return length
