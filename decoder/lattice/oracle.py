"""The fewest word errors that any path of a lattice makes, in time edges x reference words.

The reference may offer choices, so it is a graph too, whose arcs lead from lower states to higher ones.
"""

from typing import NamedTuple

import numpy as np

from decoder.lattice.graph import Lattice
from decoder.wer.conventions import Conventions, Sentence
from decoder.wer.marks import Choice, Reference, first_reading

_NEVER = 1 << 30


class _Arc(NamedTuple):
    source: int
    target: int
    word: str  # empty for an arc that only joins the end of a choice


def oracle_errors(lattice: Lattice, reference: Sentence, conventions: Conventions) -> int:
    graph = _ReferenceGraph(conventions.counted_items(reference, "ref"), conventions)
    spellings = [first_reading(conventions.counted_items([word], "hyp")) for word in lattice.words]
    _, target, label, _, _ = lattice.edges
    costs = {0: np.where(np.arange(graph.states), _NEVER, 0)}  # by node, then by state of the reference
    for node in range(len(lattice.times)):
        here = graph.with_deletions(costs.pop(node))
        for edge in range(lattice.first_edge[node], lattice.first_edge[node + 1]):
            offer = here
            for place, word in enumerate(spellings[label[edge]] if label[edge] >= 0 else ()):
                offer = graph.after(graph.with_deletions(offer) if place else offer, word)
            costs[target[edge]] = np.minimum(offer, costs.get(target[edge], offer))
    return int(here[-1])


class _ReferenceGraph:
    def __init__(self, items: Reference, conventions: Conventions) -> None:
        self._marks = conventions.marks
        self._arcs: list[_Arc] = []
        self.states = 1
        self._add(tuple(items), 0)
        self._word_arcs = [arc for arc in self._arcs if arc.word]
        self._sources = np.array([arc.source for arc in self._word_arcs], np.int64)
        self._targets = np.array([arc.target for arc in self._word_arcs], np.int64)  # each has only this word arc
        self._mismatches: dict[str, np.ndarray] = {}
        self._deletions = [(arc, int(bool(arc.word) and not self._marks.is_optional(arc.word))) for arc in self._arcs]

    def _add(self, items: tuple[str | Choice, ...], state: int) -> int:
        for item in items:
            ends = [state] if isinstance(item, str) else [self._add(option, state) for option in item]
            state = self.states
            self.states += 1
            self._arcs += [_Arc(end, state, item if isinstance(item, str) else "") for end in ends]
        return state

    def with_deletions(self, costs: np.ndarray) -> np.ndarray:
        least = costs.tolist()
        for (source, target, _), cost in self._deletions:
            least[target] = min(least[target], least[source] + cost)
        return np.array(least)

    def after(self, costs: np.ndarray, word: str) -> np.ndarray:
        """Return the costs once a word has been inserted, or matched with one of the reference."""
        if word not in self._mismatches:
            self._mismatches[word] = np.array([not self._marks.match(arc.word, word) for arc in self._word_arcs], bool)
        later = costs + 1
        later[self._targets] = np.minimum(later[self._targets], costs[self._sources] + self._mismatches[word])
        return later
