"""Lattices end to end, for a recording that was decoded in segments."""

from collections.abc import Sequence

import numpy as np

from decoder.lattice.confidence import TimedWord
from decoder.lattice.graph import FILLER, SENTENCE_END, Edges, Lattice, make_edges


def join_lattices(lattices: Sequence[Lattice]) -> Lattice:
    if len(lattices) == 1:
        return lattices[0]
    numbers: dict[str, int] = {}
    parts = []
    first = 0
    for lattice in lattices:
        renumbered = [numbers.setdefault(word, len(numbers)) for word in lattice.words]
        edges = lattice.edges
        label = np.array([*renumbered, SENTENCE_END, FILLER])[edges.label]
        parts.append(Edges(edges.source + first, edges.target + first, label, edges.acoustic, edges.lm))
        first += len(lattice.times) - 1
    times = np.concatenate([*(lattice.times[:-1] for lattice in lattices), lattices[-1].times[-1:]])
    edges = make_edges(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    return Lattice(list(numbers), times, edges, lattices[0].lm_weight, lattices[0].word_penalty)


def single_path(words: Sequence[TimedWord], start: float, end: float, lm_weight: float, word_penalty: float) -> Lattice:
    """Return the lattice of a segment for which the search has only its best guess. All its scores are 0."""
    spellings = list(dict.fromkeys(word.word for word in words))
    label = [*(edge_label for word in words for edge_label in (FILLER, spellings.index(word.word))), SENTENCE_END]
    times = [start, *(time for word in words for time in (word.start, word.end)), end]
    nodes = np.arange(len(label))
    zeros = np.zeros(len(label))
    return Lattice(
        spellings, np.array(times), make_edges(nodes, nodes + 1, np.array(label), zeros, zeros), lm_weight, word_penalty
    )
