"""Island-driven rescoring with a grammar (De Mori and Kuhn): start at the surest word and grow outward.

A theory is a run of lattice edges. Its grammar score is the bound of equation 6: the best probability of
its words after a gap of any length that the lattice and the audio allow, with the end left open. The rest of
the utterance counts at its first-pass score. Each round adds one word to the best few theories.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from decoder.lattice.gaps import GapLengths
from decoder.lattice.graph import SENTENCE_END, Lattice, make_edges
from lm.grammar.islands import GAP, MAX_LENGTH
from lm.grammar.model import Grammar
from vinsa_support.errors import require

_WIDTH = 300


class _Theory(NamedTuple):
    words: tuple[str, ...]
    first: int  # nodes
    last: int
    edges: tuple[int, ...]
    score: float  # acoustic, with word penalties


def search_from_island(lattice: Lattice, grammar: Grammar) -> Lattice | None:
    """Return the sentences found, with the grammar's scores; None if there are none."""
    require(
        not np.any(lattice.edges.label[lattice.edges.target < len(lattice.times) - 2] == SENTENCE_END),
        "Islands need one sentence a lattice. Cut the recording into utterances.",
    )
    search = _Search(lattice, grammar)
    theories = search.seeds()
    complete = []
    while theories:
        best: dict[tuple, _Theory] = {}
        for theory in theories:
            best[theory[:3]] = max(theory, best.get(theory[:3], theory), key=lambda theory: theory.score)
        ranked = sorted(((search.estimate(theory), theory) for theory in best.values()), reverse=True)[:_WIDTH]
        theories = []
        for theory in (theory for estimate, theory in ranked if estimate > -math.inf):
            if (theory.first, theory.last) == (0, search.end):
                complete.append(theory)
            else:
                theories += search.grown(theory)
    return search.as_lattice(complete) if complete else None


class _Search:
    def __init__(self, lattice: Lattice, grammar: Grammar) -> None:
        edges = lattice.edges
        self._lattice = lattice
        self.end = len(lattice.times) - 1
        self._spellings = grammar._spelled(lattice.words)
        self._bound = cache(self._find_bound)
        self._probabilities = grammar._probabilities
        self._forward, self._backward = lattice.totals(lattice.scores, best_path=True)
        self._acoustic = edges.acoustic + lattice.word_penalty * (edges.label >= 0)
        is_word = (edges.label >= 0).astype(float)
        self._most_before, self._most_after = lattice.totals(is_word, best_path=True)
        self._fewest_before = -lattice.totals(-is_word, best_path=True)[0]
        self._lengths = GapLengths(lattice, min(int(self._most_before[-1]), MAX_LENGTH))
        self._gap = cache(self._find_gap)
        self._posteriors = lattice.posteriors() * is_word
        self._into: list[list[int]] = [[] for _ in lattice.times]
        for edge, target in enumerate(edges.target.tolist()):
            self._into[target].append(edge)
        self._sure_before, self._sure_after = np.zeros((2, len(lattice.times)))
        np.maximum.at(self._sure_before, edges.target, self._posteriors)
        np.maximum.at(self._sure_after, edges.source, self._posteriors)

    def seeds(self) -> list[_Theory]:
        """Return the surest word and its rivals: all the edges that cross one place in the order of nodes."""
        edges = self._lattice.edges
        surest = self._posteriors.argmax()
        cut = (edges.source[surest] + edges.target[surest]) // 2
        crossing = np.flatnonzero((edges.source <= cut) & (cut < edges.target)).tolist()
        return [
            self._with(_Theory((), edges.source[edge], edges.source[edge], (), 0.0), edge, False) for edge in crossing
        ]

    def estimate(self, theory: _Theory) -> float:
        bound = self._bound(theory.words, self._gap(theory.first), bool(self._most_after[theory.last]))
        return float(
            self._forward[theory.first] + theory.score + self._backward[theory.last] + self._lattice.lm_weight * bound
        )

    def grown(self, theory: _Theory) -> Iterator[_Theory]:
        """Add an edge on the side whose neighbour is surer."""
        if theory.first and (
            theory.last == self.end or self._sure_before[theory.first] > self._sure_after[theory.last]
        ):
            return (self._with(theory, edge, True) for edge in self._into[theory.first])
        return (
            self._with(theory, edge, False) for edge in range(*self._lattice.first_edge[theory.last : theory.last + 2])
        )

    def as_lattice(self, theories: list[_Theory]) -> Lattice:
        """Return one path for each sentence, with its whole grammar score on its last edge."""
        old = self._lattice.edges
        rows = []
        times = [self._lattice.times[0]]
        best = {theory.words: theory for theory in sorted(theories, key=lambda theory: theory.score)}
        end = 1 + sum(len(theory.edges) - 1 for theory in best.values())
        for theory in best.values():
            nodes = [0, *range(len(times), len(times) + len(theory.edges) - 1), end]
            times += self._lattice.times[old.target[list(theory.edges[:-1])]].tolist()
            score = self._probabilities.log_probability(theory.words)
            for edge, source, target in zip(theory.edges, nodes, nodes[1:], strict=False):
                rows.append((source, target, old.label[edge], old.acoustic[edge], score * (target == end)))
        return replace(
            self._lattice, times=np.array([*times, self._lattice.times[-1]]), edges=make_edges(*np.array(rows).T)
        )

    def _with(self, theory: _Theory, edge: int, on_left: bool) -> _Theory:
        edges = self._lattice.edges
        score = theory.score + self._acoustic[edge]
        word = (self._spellings[edges.label[edge]],) if edges.label[edge] >= 0 else ()
        if on_left:
            return _Theory(word + theory.words, edges.source.item(edge), theory.last, (edge, *theory.edges), score)
        return _Theory(theory.words + word, theory.first, edges.target.item(edge), (*theory.edges, edge), score)

    def _find_gap(self, node: int) -> range:
        fewest = int(self._fewest_before[node])
        most = int(self._most_before[node])
        likely = self._lengths.before(node)
        return range(max(fewest, likely.start), min(most + 1, likely.stop)) or range(fewest, most + 1)

    def _find_bound(self, words: tuple[str, ...], before: range, open_end: bool) -> float:
        units = ((GAP,) * length + words for length in before if length + len(words) <= MAX_LENGTH)
        return max((self._probabilities.log_probability(unit, open_end=open_end) for unit in units), default=-math.inf)
