"""The passes that a recogniser makes over a recording, put together from its models."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from acoustic.adaptation.fmllr import Evidence
from acoustic.model import AcousticModel
from decoder.alignment import Pronouncer
from lm.grammar.model import Grammar
from vinsa.adapting import first_pass_evidence, speaker_transform
from vinsa.first_pass import FirstPass
from vinsa.inputs import Utterance
from vinsa.rescoring import Decoded, Rescorer
from vinsa_support.errors import require


class Adapter(NamedTuple):
    """For a pass that fits the features to the speaker, before the others."""

    model: AcousticModel
    pronouncer: Pronouncer


@dataclass(frozen=True)
class Passes:
    first: FirstPass
    rescorer: Rescorer
    grammar: Grammar | None  # of the first pass
    adapter: Adapter | None

    @property
    def sample_rate(self) -> int:
        return self.first.model.front_end.sample_rate

    @property
    def adapts(self) -> bool:
        return self.adapter is not None

    def audio(self, utterance: Utterance, raw_rate: int | None, channel: int | None) -> Iterator[np.ndarray]:
        require(
            not (self.adapts and utterance.source == "-"), "Adaptation reads the audio twice. Give a file, not a pipe."
        )
        return utterance.audio(self.sample_rate, channel, raw_rate)

    def evidence(self, audio: Iterable[np.ndarray]) -> list[Evidence]:
        return first_pass_evidence(self.first, *self.adapter, audio) if self.adapter else []

    def transform(self, evidence: Iterable[Evidence]) -> np.ndarray | None:
        return speaker_transform(self.adapter.model, evidence) if self.adapter else None

    def decode(
        self, utterance: Utterance, audio: Iterable[np.ndarray], transform: np.ndarray | None, keep_lattices: bool
    ) -> Decoded:
        keep_lattices = keep_lattices or self.rescorer._changes_scores
        segments, duration = self.first.hear(audio, utterance.span[0], transform, keep_lattices)
        return Decoded(utterance.id, utterance.speaker, segments, duration, self.grammar)
