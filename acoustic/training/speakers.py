"""Speaker-adaptive training: second mixtures for the same states, fitted to each speaker's transformed features."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby

import numpy as np

from acoustic.adaptation.fmllr import Evidence, estimate_transform
from acoustic.features.front_end import transformed
from acoustic.gmm.model import GaussianModel
from acoustic.gmm.statistics import Statistics
from acoustic.training.tally import Example, Tally
from acoustic.training.update import updated_mixtures

_FLOOR_FACTOR = 0.4  # the variances no longer have to cover the differences between speakers
_ENOUGH_FRAMES = 6000  # for one speaker's transform. Neighbouring frames say much the same, so any more are thinned.


class SpeakerTally(Tally):
    """The first mixtures, which need no transform, make the alignments and stay as they are."""

    def __init__(self, model: GaussianModel) -> None:
        super().__init__(model)
        self.statistics = Statistics(model.for_adapting.mixtures)
        self._voice: list[tuple[np.ndarray, np.ndarray]] = []

    def count_all(self, model: GaussianModel, examples: Iterable[Example]) -> None:
        is_speech = np.ones(model.hmms.columns)
        is_speech[model.hmms.states[model.hmms.base_phone == model.hmms.silence]] = 0
        for _, of_speaker in groupby(examples, lambda example: example.voice):
            super().count_all(model, of_speaker)
            if self._voice:
                vectors, states = map(np.concatenate, zip(*self._voice, strict=True))
                self._voice.clear()
                speech = np.flatnonzero(is_speech[states])
                sample = speech[:: max(len(speech) // _ENOUGH_FRAMES, 1)]
                evidence = Evidence(vectors[sample], states[sample], np.ones(len(sample)))
                transform = estimate_transform(
                    self.statistics.mixtures, evidence, has_deltas=not model.front_end.projection
                )
                self.statistics.gather(vectors if transform is None else transformed(vectors, transform), states)

    def count(self, example: Example, vectors: np.ndarray, states: np.ndarray) -> None:
        self._voice.append((vectors, states))

    def updated(self, model: GaussianModel, floor_share: float) -> GaussianModel:
        return replace(model, normalized=updated_mixtures(self.statistics, _FLOOR_FACTOR * floor_share))
