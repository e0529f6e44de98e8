"""The words of a lattice path with their times and confidences."""

from typing import NamedTuple

import numpy as np

from decoder.lattice.graph import Lattice


class TimedWord(NamedTuple):
    word: str
    start: float
    end: float
    confidence: float | None


def timed_words(lattice: Lattice, path: np.ndarray) -> list[TimedWord]:
    """A word's confidence is the posterior probability that this word is being said at its midpoint."""
    edges, posteriors = lattice.edges, lattice.posteriors()
    starts, ends = lattice.times[edges.source], lattice.times[edges.target]
    by_label = np.argsort(edges.label)
    first_of_label = np.searchsorted(edges.label[by_label], np.arange(len(lattice.words) + 1))
    words = []
    for edge in path[edges.label[path] >= 0].tolist():
        label, middle = edges.label[edge], (starts[edge] + ends[edge]) / 2
        same = by_label[first_of_label[label] : first_of_label[label + 1]]
        confidence = posteriors[same[(starts[same] <= middle) & (middle < ends[same]) | (same == edge)]].sum()
        words.append(
            TimedWord(lattice.words[label], float(starts[edge]), float(ends[edge]), min(float(confidence), 1.0))
        )
    return words
