"""Aligning one utterance with a finished model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from acoustic.alignment.graph import PhoneGraph, Variants, phone_graph, state_graph
from acoustic.alignment.viterbi import Path, align, check_length
from acoustic.features import Features
from acoustic.model import AcousticModel


class Aligned(NamedTuple):
    graph: PhoneGraph
    path: Path
    states: np.ndarray  # the tied state of each frame

    @property
    def words(self) -> np.ndarray:
        """Each frame's place in the transcript, or NO_WORD."""
        return np.asarray(self.graph.word[self.path.node])


def align_features(model: AcousticModel, features: Features, words: Sequence[Variants]) -> Aligned:
    hmms, frames = model.hmms, len(features.blank)
    check_length(words, frames, hmms)
    graph = phone_graph(words, hmms.silence)
    path = align(state_graph(graph, hmms), hmms.states.shape[1], frames, lambda: model.scores(features))
    return Aligned(graph, path, path.tied_states(graph, hmms))
