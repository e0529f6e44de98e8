"""Two models for one grammar: a cheap one answers when it is sure, and a costly one hears only the rest."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from acoustic.audio.segments import Clock
from decoder.lattice.confidence import TimedWord
from decoder.passes.first_pass import FirstPass, Progress, Scores
from decoder.passes.hypothesis import Hypothesis

_SURE = 0.6


class Cascade(FirstPass):
    verifies_whole_segments = True

    def __init__(self, cheap: FirstPass, costly: FirstPass) -> None:
        super().__init__(cheap.scorer, cheap.graph, cheap.options)
        self.timing = cheap.timing
        self._cheap = cheap
        self._costly = costly

    def decode(self, scores: Scores, clock: Clock, samples: np.ndarray | None = None) -> Hypothesis:
        found = self._cheap.decode(scores, clock, samples)
        if samples is None or not len(samples) or (found.matched and (found.chance or 0) >= _SURE):
            return found
        return self._costly.decode(partial(self._costly.scorer.blocks, samples), clock, samples)

    def progress(self, words: Sequence[TimedWord]) -> Progress:
        return self._cheap.progress(words)
