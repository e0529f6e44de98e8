"""Reaching a language model's `j f k` from the `jfk` that a CTC model writes."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from decoder.lattice.from_search import Unscored
from decoder.lattice.graph import make_edges
from lm.automaton import Automaton
from lm.text.vocabulary import MISSING

_MOST_LETTERS = 5
_SPLITTING_COST = 1.0


def with_initials(unscored: Unscored, model: Automaton) -> Unscored:
    """Return the lattice with a further path for each short word whose letters the model has seen in a row."""
    lattice = unscored.lattice
    splits = {label: letters for label, word in enumerate(lattice.words) if (letters := _letters(word, model))}
    if not splits:
        return unscored
    needed = dict.fromkeys(number for letters in splits.values() for number in letters)
    added = [number for number in needed if number not in unscored.word_numbers]
    word_numbers = np.append(unscored.word_numbers, added).astype(np.int64)
    label_of = {number: label for label, number in enumerate(word_numbers.tolist())}
    edges = lattice.edges
    times = lattice.times.tolist()
    places = list(map(float, range(len(times))))  # by which the nodes are put in order again
    rows = []
    for edge in np.flatnonzero(np.isin(edges.label, list(splits))).tolist():
        source, target, label, acoustic, _ = (column[edge] for column in edges)
        letters = splits[label]
        shares = np.arange(1, len(letters)) / len(letters)
        nodes = [source, *range(len(times), len(times) + len(shares)), target]
        times += (times[source] + shares * (times[target] - times[source])).tolist()
        places += (source + shares).tolist()
        share = (acoustic - _SPLITTING_COST) / len(letters)
        rows += [
            (*pair, label_of[n], share, 0.0, unscored.slack[edge])
            for pair, n in zip(pairwise(nodes), letters, strict=True)
        ]
    *columns, slack = map(np.append, (*edges, unscored.slack), zip(*rows, strict=True))
    order = np.argsort(places, kind="stable")
    source, target = (np.argsort(order)[nodes.astype(int)] for nodes in columns[:2])
    words = [*lattice.words, *(model.vocabulary.words[number] for number in added)]
    longer = replace(lattice, words=words, times=np.array(times)[order], edges=make_edges(source, target, *columns[2:]))
    return Unscored(longer, slack[np.argsort(source, kind="stable")], word_numbers)


def _letters(word: str, model: Automaton) -> list[int]:
    """Return the numbers of a word's letters, if each has an arc of its own after the one before."""
    if not 1 < len(word) <= _MOST_LETTERS:
        return []
    numbers = model.vocabulary.numbers_in_any_case(list(word)).tolist()
    for letter, following in pairwise(numbers):
        arcs = () if MISSING in numbers else model.arcs_for(0, letter)
        if not any(model.arcs.target[arc] and model.arcs_for(model.arcs.target[arc], following) for arc in arcs):
            return []
    return list(numbers)
