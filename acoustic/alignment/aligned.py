"""Aligning one utterance with a finished model."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from acoustic.alignment.graph import NO_WORD, PhoneGraph, Variants, phone_graph, state_graph
from acoustic.alignment.viterbi import Path, align, check_length
from acoustic.hmm import HmmSet
from vinsa_support.errors import VinsaError


class Aligned(NamedTuple):
    graph: PhoneGraph
    path: Path
    states: np.ndarray  # the tied state of each frame

    @property
    def words(self) -> np.ndarray:
        """Each frame's place in the transcript, or NO_WORD."""
        return np.asarray(self.graph.word[self.path.node])


def align_scores(hmms: HmmSet, words: Sequence[Variants], scores: Callable[[], Iterable[np.ndarray]]) -> Aligned:
    """`scores` gives the blocks of scores afresh for each attempt."""
    graph = phone_graph(words, hmms.silence)
    try:
        path = align(state_graph(graph, hmms), hmms.states.shape[1], scores)
    except VinsaError:
        check_length(words, sum(map(len, scores())), hmms)  # the commonest cause has a message of its own
        raise
    return Aligned(graph, path, path.tied_states(graph, hmms))


def word_spans(aligned: Aligned) -> Iterator[tuple[int, int, int]]:
    """(place in the transcript, first frame, frame after the last)"""
    return (span for span in _runs(aligned.words) if span[0] != NO_WORD)


def phone_spans(aligned: Aligned) -> Iterator[tuple[int, int, int]]:
    """(phone, first frame, frame after the last), silences included."""
    return ((int(aligned.graph.contexts[node, 1]), start, stop) for node, start, stop in _runs(aligned.path.node))


def _runs(values: np.ndarray) -> Iterator[tuple[int, int, int]]:
    starts = np.flatnonzero(np.diff(values, prepend=values[0] - 1)).tolist()
    return zip(values[starts].tolist(), starts, [*starts[1:], len(values)], strict=True)
