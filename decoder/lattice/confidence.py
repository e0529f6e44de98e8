"""The words of a lattice path with their times and confidences."""

from typing import NamedTuple

import numpy as np

from decoder.lattice.graph import Edges, Lattice
from vinsa_support.kernels.jit import kernel


class TimedWord(NamedTuple):
    word: str
    start: float
    end: float
    confidence: float | None


def timed_words(lattice: Lattice, path: np.ndarray) -> list[TimedWord]:
    """Return the words of a path.

    A word's confidence is the posterior probability that this word is being said at its midpoint.
    """
    edges = lattice.edges
    times = np.ascontiguousarray(lattice.times, np.float64)
    path = path[edges.label[path] >= 0]
    labels = edges.label[path]
    starts = times[edges.source[path]]
    ends = times[edges.target[path]]
    order = np.argsort(labels)
    confidences = np.zeros(len(path))
    first_of_label = np.searchsorted(labels[order], np.arange(len(lattice.words) + 1))
    _add_posteriors(edges, times, lattice.posteriors(), path, order, first_of_label, confidences)
    columns = labels.tolist(), starts.tolist(), ends.tolist(), np.minimum(confidences, 1).tolist()
    return [TimedWord(lattice.words[label], *rest) for label, *rest in zip(*columns, strict=True)]


@kernel
def _add_posteriors(
    edges: Edges,
    times: np.ndarray,
    posteriors: np.ndarray,
    path: np.ndarray,
    order: np.ndarray,
    first_of_label: np.ndarray,
    confidences: np.ndarray,
) -> None:
    """Add up the confidence of each word of the path. `order` lists the path's words by label."""
    for edge in range(len(posteriors)):
        label = edges.label[edge]
        start = times[edges.source[edge]]
        end = times[edges.target[edge]]
        if label >= 0:
            for word in order[first_of_label[label] : first_of_label[label + 1]]:
                middle = (times[edges.source[path[word]]] + times[edges.target[path[word]]]) / 2
                if start <= middle < end or edge == path[word]:
                    confidences[word] += posteriors[edge]
