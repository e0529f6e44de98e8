"""One pass over a shard of the training data: align it, and count."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from acoustic.alignment.graph import NO_WORD, PhoneGraph, Variants, phone_graph, state_graph
from acoustic.alignment.viterbi import Path, align
from acoustic.gmm.model import GaussianModel
from acoustic.gmm.scoring import ContinuousScorer, stream_terms
from acoustic.gmm.statistics import Statistics
from acoustic.hmm import MAX_HMM_STATES
from acoustic.training.tying import ContextSums, tie_states
from acoustic.training.update import updated_mixtures
from vinsa_support.errors import VinsaError

_FRAMES_AT_ONCE = 512


class Example(NamedTuple):
    id: str
    cepstra: np.ndarray
    words: Sequence[Variants]
    voice: str = ""  # those of one speaker at one speed come together
    states: np.ndarray | None = None  # an earlier pass's alignment, which is empty if it failed


class Tally:
    """What a pass counts, and the model that it makes of that. Each kind of pass has its own subclass."""

    def __init__(self, model: GaussianModel) -> None:
        self.statistics = Statistics(model.mixtures)
        self.moves = np.zeros((*model.hmms.transitions.shape[:2], 2))  # [phone, state, (stays, leaves)]
        self.likelihood = 0.0
        self.frames = 0
        self.failed: list[str] = []
        self.alignments: list[np.ndarray] = []  # the tied state of each frame, for each example that this pass aligned

    def sums(self) -> list[np.ndarray]:
        return [*self.statistics.sums, self.statistics.occupancy, self.moves]

    def absorb(self, other: Self) -> None:
        for total, more in zip(self.sums(), other.sums(), strict=True):
            total += more
        self.likelihood += other.likelihood
        self.frames += other.frames
        self.failed += other.failed

    def count_all(self, model: GaussianModel, examples: Iterable[Example]) -> None:
        for example in examples:
            vectors = model.front_end.with_deltas(example.cepstra).astype(np.float32)
            states = example.states
            if states is None:
                states = self._align(model, example, vectors)
                self.alignments.append(states)
            if len(states):
                self.frames += len(states)
                self.count(example, vectors, states)

    def _align(self, model: GaussianModel, example: Example, vectors: np.ndarray) -> np.ndarray:
        """Count an example's transitions, and return the tied state of each frame, or none if it cannot be aligned."""
        try:
            graph, path = self.aligned(model, example.words, vectors)
        except VinsaError:
            self.failed.append(example.id)
            return np.zeros(0, int)
        leaves = np.append((np.diff(path.node) != 0) | (np.diff(path.place) != 0), True)
        np.add.at(self.moves, (graph.contexts[path.node, 1], path.place, leaves.astype(int)), 1)
        self.likelihood += path.score
        return path.tied_states(graph, model.hmms).astype(np.min_scalar_type(model.hmms.columns))

    def aligned(self, model: GaussianModel, words: Sequence[Variants], vectors: np.ndarray) -> tuple[PhoneGraph, Path]:
        graph = phone_graph(words, model.hmms.silence)
        return graph, _best_path(model, graph, vectors)

    def count(self, example: Example, vectors: np.ndarray, states: np.ndarray) -> None:
        self.statistics.gather(vectors, states)

    def updated(self, model: GaussianModel, floor_share: float) -> GaussianModel:
        return replace(model, mixtures=updated_mixtures(self.statistics, floor_share))


class FlatTally(Tally):
    def aligned(self, model: GaussianModel, words: Sequence[Variants], vectors: np.ndarray) -> tuple[PhoneGraph, Path]:
        graph = phone_graph([[min(variants, key=len)] for variants in words], model.hmms.silence)
        return graph, _evenly(model, graph, len(vectors))


class ContextTally(Tally):
    """For growing trees."""

    def __init__(self, model: GaussianModel, tied_states: int) -> None:
        super().__init__(model)
        self._tied_states = tied_states
        self._parts = [ContextSums(np.zeros((0, 5), int), np.zeros((0, self.statistics.sums[0].shape[-1])))]

    def absorb(self, other: Self) -> None:
        super().absorb(other)
        self._parts = [_merged(self._parts + other._parts)]

    def aligned(self, model: GaussianModel, words: Sequence[Variants], vectors: np.ndarray) -> tuple[PhoneGraph, Path]:
        graph, path = super().aligned(model, words, vectors)
        firsts = np.flatnonzero(np.diff(path.node * MAX_HMM_STATES + path.place, prepend=-1))
        (terms,) = stream_terms(vectors, [self._parts[0].sums.shape[1]])
        rows = np.column_stack([graph.contexts[path.node[firsts]], path.place[firsts]])
        self._parts.append(ContextSums(rows, np.add.reduceat(terms, firsts, dtype=np.float64)))
        return graph, path

    def count(self, example: Example, vectors: np.ndarray, states: np.ndarray) -> None:
        """The Gaussians are about to be replaced."""

    def updated(self, model: GaussianModel, floor_share: float) -> GaussianModel:
        hmms, mixtures = tie_states(model.hmms, _merged(self._parts), self._tied_states, floor_share)
        return replace(model, hmms=hmms, mixtures=mixtures)


def _best_path(model: GaussianModel, graph: PhoneGraph, vectors: np.ndarray) -> Path:
    states = state_graph(graph, model.hmms)
    mixtures = model.mixtures
    used, column = np.unique(states.column, return_inverse=True)
    scorer = ContinuousScorer([mixtures.coefficients[0][used]], mixtures.weights[:, used])  # just this transcript's

    def scores() -> Iterable[np.ndarray]:
        for start in range(0, len(vectors), _FRAMES_AT_ONCE):
            block = vectors[start : start + _FRAMES_AT_ONCE]
            output = np.empty((len(block), len(used)), np.float32)
            scorer.score(block, output)
            yield output

    return align(states._replace(column=column), model.hmms.states.shape[1], scores)


def _evenly(model: GaussianModel, graph: PhoneGraph, frames: int) -> Path:
    """Give each state an equal share of the frames, with silence at the two ends only."""
    length = model.hmms.states.shape[1]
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
