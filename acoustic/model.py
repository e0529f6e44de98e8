"""An acoustic model: its front end, its HMMs and their Gaussian mixtures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from acoustic.features import Features, FrontEnd
from acoustic.hmm import HmmSet
from acoustic.mixtures import Mixtures

# Mild, so that a dropout inside a word does not break the word, while a longer gap becomes a pause.
_SPEECH_IN_BLANK_FRAME = -4.0


@dataclass(frozen=True, eq=False)
class AcousticModel:
    """Made by `load_model`, to be given to a `Recognizer`. Its fields are internal."""

    front_end: FrontEnd
    hmms: HmmSet
    mixtures: Mixtures
    noises: Mapping[str, tuple[int, ...]]  # filler words other than silence, with their phones
    scale: float = 1.0  # of the scores, so that the search's defaults suit every model
    dictionary: Path | None = None  # the one that it was trained with

    def scores(self, features: Features) -> Iterator[np.ndarray]:
        """Yield `float32[frames, tied states and padding]` log-likelihoods, each block in the same buffer."""
        return self._scoring.scores(features)

    @cached_property
    def _scoring(self) -> "ScoringModel":
        return ScoringModel(self)


class ScoringModel:
    """What decoding needs of a model. It lets go of the mixtures, of which the scorer has a smaller copy."""

    def __init__(self, model: AcousticModel) -> None:
        self.front_end, self.hmms = model.front_end, model.hmms
        self._scorer, self._scale = model.mixtures.scorer, model.scale
        self._blank_scores = np.full(self._scorer.columns, _SPEECH_IN_BLANK_FRAME, np.float32)
        self._blank_scores[self.hmms.states[self.hmms.base_phone == self.hmms.silence]] = 0

    def scores(self, features: Features) -> Iterator[np.ndarray]:
        block = self._scorer.block_frames
        buffer = np.zeros((min(block, len(features.vectors)), self._scorer.columns), np.float32)
        for start in range(0, len(features.vectors), block):
            vectors = features.vectors[start : start + block]
            scores = buffer[: len(vectors)]
            self._scorer.score(vectors, scores)
            if self._scale != 1:
                scores *= self._scale
            scores[features.blank[start : start + block]] = self._blank_scores
            yield scores
