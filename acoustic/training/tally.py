"""One pass over a shard of the training data: align it, and count."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from acoustic.alignment.graph import NO_WORD, PhoneGraph, Variants, phone_graph, state_graph
from acoustic.alignment.viterbi import Path, align
from acoustic.gmm.model import GaussianModel
from acoustic.gmm.scoring import ContinuousScorer, stream_terms
from acoustic.gmm.statistics import Statistics
from vinsa_support.errors import VinsaError

_FRAMES_AT_ONCE = 512


class Example(NamedTuple):
    id: str
    vectors: np.ndarray
    words: Sequence[Variants]


class ContextSums(NamedTuple):
    """For growing trees."""

    contexts: np.ndarray  # [row, (position, phone, left, right, place in the HMM)], each once
    sums: np.ndarray  # [row, term] of [x, x*x, 1]


class Tally:
    def __init__(self, model: GaussianModel) -> None:
        self.statistics = Statistics(model.mixtures)
        self.moves = np.zeros((*model.hmms.transitions.shape[:2], 2))  # [phone, state, (stays, leaves)]
        self.contexts = ContextSums(np.zeros((0, 5), int), np.zeros((0, self.statistics.sums[0].shape[-1])))
        self.likelihood, self.frames = 0.0, 0
        self.failed: list[str] = []

    def absorb(self, other: "Tally") -> None:
        self.statistics.absorb(other.statistics)
        self.moves += other.moves
        self.contexts = _merged([self.contexts, other.contexts])
        self.likelihood, self.frames = self.likelihood + other.likelihood, self.frames + other.frames
        self.failed += other.failed


def tally_examples(model: GaussianModel, examples: Iterable[Example], flat_start: bool, with_contexts: bool) -> Tally:
    tally, hmms = Tally(model), model.hmms
    contexts = [tally.contexts]
    for example in examples:
        words = [[min(variants, key=len)] for variants in example.words] if flat_start else example.words
        graph = phone_graph(words, hmms.silence)
        try:
            path = _evenly(model, graph, example) if flat_start else _best_path(model, graph, example.vectors)
        except VinsaError:
            tally.failed.append(example.id)
            continue
        tally.statistics.gather(example.vectors, path.tied_states(graph, hmms))
        leaves = np.append((np.diff(path.node) != 0) | (np.diff(path.place) != 0), True)
        np.add.at(tally.moves, (graph.contexts[path.node, 1], path.place, leaves.astype(int)), 1)
        tally.likelihood, tally.frames = tally.likelihood + path.score, tally.frames + len(leaves)
        if with_contexts:
            firsts = np.flatnonzero(np.roll(leaves, 1))
            (terms,) = stream_terms(example.vectors, [contexts[0].sums.shape[1]])
            rows = np.column_stack([graph.contexts[path.node[firsts]], path.place[firsts]])
            contexts.append(ContextSums(rows, np.add.reduceat(terms, firsts, dtype=np.float64)))
    tally.contexts = _merged(contexts)
    return tally


def _best_path(model: GaussianModel, graph: PhoneGraph, vectors: np.ndarray) -> Path:
    states, mixtures = state_graph(graph, model.hmms), model.mixtures
    used, column = np.unique(states.column, return_inverse=True)
    scorer = ContinuousScorer([mixtures.coefficients[0][used]], mixtures.weights[:, used])  # just this transcript's

    def scores() -> Iterable[np.ndarray]:
        for start in range(0, len(vectors), _FRAMES_AT_ONCE):
            block = vectors[start : start + _FRAMES_AT_ONCE]
            scorer.score(block, output := np.empty((len(block), len(used)), np.float32))
            yield output

    return align(states._replace(column=column), model.hmms.states.shape[1], scores)


def _evenly(model: GaussianModel, graph: PhoneGraph, example: Example) -> Path:
    """Give each state an equal share of the frames, with silence at the two ends only."""
    length, frames = model.hmms.states.shape[1], len(example.vectors)
    onward: dict[int, list[int]] = {}
    for source, target in graph.links.tolist():
        onward.setdefault(source, []).append(target)
    nodes = [0]
    while nodes[-1] in onward:
        # Prefer a word's node to silence, and one that expects the next word to one that expects silence.
        nodes.append(
            min(onward[nodes[-1]], key=lambda n: (graph.word[n] == NO_WORD, graph.contexts[n, 3] == model.hmms.silence))
        )
    step, place = np.divmod(np.arange(frames) * len(nodes) * length // frames, length)
    return Path(np.array(nodes)[step], place, 0.0)


def _merged(parts: Sequence[ContextSums]) -> ContextSums:
    contexts, row = np.unique(np.concatenate([part.contexts for part in parts]), axis=0, return_inverse=True)
    sums = np.zeros((len(contexts), parts[0].sums.shape[1]))
    np.add.at(sums, row.ravel(), np.concatenate([part.sums for part in parts]))
    return ContextSums(contexts, sums)
