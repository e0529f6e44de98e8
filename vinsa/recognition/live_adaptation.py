"""Adapting to the speaker of a stream, from each utterance once it has ended."""

from collections.abc import Iterator

import numpy as np

from acoustic.adaptation.profile import Speech
from acoustic.features.front_end import Features
from acoustic.features.live import LiveFeatures
from decoder.lattice.confidence import TimedWord
from vinsa.recognition.adaptation import ENOUGH_FRAMES, Adaptation, frames_of

_FIRST_FIT_FRAMES = 500
_GROWTH = 1.4  # of the speech between fits, so that their cost stays in proportion to the audio


class LiveAdaptation:
    def __init__(self, adaptation: Adaptation) -> None:
        self._adaptation = adaptation
        self.profile = adaptation.profile
        self.scorer = adaptation.adapter.scorer(self.profile)
        self._features = LiveFeatures(self.scorer.normalizer)
        self._under_way: list[Features] = []
        self._ended: list[tuple[list[Features], list[TimedWord], Adaptation]] = []
        self._speech: list[Speech] = []
        self._fitted_frames = 0

    def use(self, adaptation: Adaptation) -> None:
        """Go on with the words of another language."""
        self._adaptation = adaptation

    def scores(self, samples: np.ndarray, last: bool) -> Iterator[np.ndarray]:
        features = self._features.push(samples, last)
        self._under_way.append(features)
        return self.scorer.scores(features)

    def end_utterance(self, words: list[TimedWord]) -> None:
        """Note an utterance. Learning from it waits for `learn`, so as not to delay its result."""
        if words and self._fitted_frames < ENOUGH_FRAMES:
            self._ended.append((self._under_way, words, self._adaptation))
        self._under_way = []

    def learn(self, from_everything: bool = False) -> None:
        for parts, words, adaptation in self._ended:
            vectors, dropouts, passbands = zip(*(part for part in parts if len(part.vectors)), strict=True)
            features = Features(np.concatenate(vectors), np.concatenate(dropouts), passbands[-1])
            self._speech += adaptation.aligned(features, self.scorer.scores(features), words)
        frames = frames_of(self._speech)
        is_due = bool(self._ended or from_everything) and frames > self._fitted_frames
        self._ended.clear()
        wanted = np.clip(_GROWTH * self._fitted_frames, _FIRST_FIT_FRAMES, ENOUGH_FRAMES)
        if is_due and (from_everything or frames >= wanted):
            self.profile = self._adaptation.better(self.profile, self._speech)
            self._fitted_frames = frames
            self.scorer = self._adaptation.adapter.scorer(self.profile)
