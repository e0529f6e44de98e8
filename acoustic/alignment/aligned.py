"""Aligning scores with a transcript's graph, for any kind of model."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from acoustic.alignment.graph import NO_WORD, StateGraph, Variants, phone_graph, sorted_state_graph, state_graph
from acoustic.alignment.viterbi import BEAMS, align
from acoustic.hmm import HmmSet

_LENIENT_BEAM = 5000.0
_LEAST_SKIP = 3  # words. Fewer are more likely spoken badly than not at all.


class TranscriptGraph(NamedTuple):
    states: StateGraph
    unit: np.ndarray  # [node]: its phone or token
    word: np.ndarray  # [node]: its place in the transcript, or NO_WORD
    pauses: np.ndarray  # the node before each word, and the one after the last

    @property
    def length(self) -> int:
        """The states of a node."""
        return (len(self.states.column) - 1) // len(self.unit)


class Leniency(NamedTuple):
    """What it costs for a transcript and its audio to disagree, in nats."""

    frame: float  # below its best score, for a frame of speech that has no words
    skip: float  # for leaving out a run of words


class Aligned(NamedTuple):
    """Where each frame lies."""

    nodes: np.ndarray
    places: np.ndarray  # the state within the node
    columns: np.ndarray  # of the scores
    words: np.ndarray  # the place in the transcript, or NO_WORD
    losses: np.ndarray  # how far its score is below the frame's best
    stray: np.ndarray  # whether it is speech that the transcript lacks


def hmm_transcript_graph(words: Sequence[Variants], hmms: HmmSet) -> TranscriptGraph:
    graph = phone_graph(words, hmms.silence)
    return TranscriptGraph(
        state_graph(graph, hmms), graph.contexts[:, 1], graph.word, np.flatnonzero(graph.word == NO_WORD)
    )


def align_scores(
    graph: TranscriptGraph, blocks: Iterable[np.ndarray], width: int, leniency: Leniency | None = None
) -> Aligned:
    """`width` is that of the scores without their padding. Only the columns that the graph uses are kept."""
    used, column = np.unique(graph.states.column, return_inverse=True)
    parts = [block[:, used] - block[:, :width].max(axis=1, keepdims=True) for block in blocks]
    scores = np.concatenate([np.zeros((0, len(used)), np.float32), *parts])
    states = graph.states._replace(column=column)
    searched = np.maximum(scores, -1e4)
    if leniency:
        states, pause_columns = _lenient(states, graph, len(used), leniency.skip)
        searched = np.hstack([searched, np.maximum(searched[:, pause_columns], np.float32(-leniency.frame))])
    # Waiting out stray speech falls far behind before it wins.
    path = align(states, graph.length, lambda: [searched], [_LENIENT_BEAM] if leniency else BEAMS)
    frame_columns = column[1 + path.node * graph.length + path.place]
    losses = -scores[np.arange(len(frame_columns)), frame_columns]
    words = graph.word[path.node]
    stray = (words == NO_WORD) & (losses > leniency.frame) if leniency else np.zeros(len(frame_columns), bool)
    return Aligned(path.node, path.place, used[frame_columns], words, losses, stray)


def _lenient(
    states: StateGraph, graph: TranscriptGraph, first_column: int, skip: float
) -> tuple[StateGraph, np.ndarray]:
    """Give the pauses columns of their own, and a way from each to every later one."""
    columns = states.column[1:].reshape(len(graph.unit), -1).copy()
    length = graph.length
    pauses = graph.pauses
    pause_columns = columns[pauses[0]].copy()
    columns[pauses] = first_column + np.arange(length)
    earlier, later = np.triu_indices(len(pauses), min(_LEAST_SKIP, max(len(pauses) - 1, 1)))
    return sorted_state_graph(
        columns,
        np.append(states.source, (pauses[earlier] + 1) * length),
        np.append(states.targets(), 1 + pauses[later] * length),
        np.append(states.weight, np.full(len(later), -skip)),
        states.exit_weight[1:],
    ), pause_columns


class Calibration(NamedTuple):
    """A phone's loss is how far its frames score below their best states. A word's is the mean of its phones'."""

    even_loss: float  # at which the odds are even
    phone_scale: float  # the further loss that divides the odds by e
    word_scale: float
    leniency: Leniency
    is_peaky: bool  # CTC puts a unit's evidence in one frame, so its loss is summed and not averaged
