"""The stage before the others, for Gaussians: fitting the features to each speaker from a first decoding."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from statistics import mode

import numpy as np

from acoustic.adaptation.fmllr import Evidence, estimate_transform
from acoustic.alignment.aligned import align_scores
from acoustic.audio.segments import find_segments
from acoustic.features.front_end import Passband
from acoustic.gmm.mixtures import projected
from acoustic.gmm.model import GaussianModel, GaussianScorer
from decoder.pronouncer import Pronouncer
from vinsa.corpora.utterance import Item, Utterance
from vinsa.recognition.first_pass import FirstPass
from vinsa_support.errors import VinsaError, require
from vinsa_support.threads import map_in_threads, one_blas_thread

MOST_FRAMES = 30_000  # of a speaker; more adds little
_SILENCE_WEIGHT = 0.0
Voice = tuple[str, str]
_Part = tuple[Evidence, Passband | None]


def voice_of(utterance: Utterance) -> Voice:
    """Utterances with no speaker are each adapted to alone."""
    return ("speaker", utterance.speaker) if utterance.speaker else ("utterance", utterance.id)


@dataclass(frozen=True)
class Adaptation:
    model: GaussianModel
    scorer: GaussianScorer
    first_pass: FirstPass
    pronouncer: Pronouncer

    def scorers(self, items: Sequence[Item], jobs: int | None) -> dict[Voice, GaussianScorer]:
        utterances = sorted((own for own in items if isinstance(own, Utterance)), key=lambda u: (voice_of(u), u.id))
        require(all(own.source != "-" for own in utterances), "Adaptation reads audio twice. Give a file, not a pipe.")
        found = zip(utterances, map_in_threads(self._evidence, utterances, jobs), strict=True)
        return {
            voice: self.scorer.adapted(self._transform(part for _, parts in group for part in parts))
            for voice, group in groupby(found, lambda pair: voice_of(pair[0]))
        }

    def _evidence(self, utterance: Utterance) -> list[_Part]:
        try:
            with one_blas_thread():
                return _enough(self._aligned_frames(utterance))
        except VinsaError:  # reported when it is decoded
            return []

    def _aligned_frames(self, utterance: Utterance) -> Iterator[_Part]:
        """The frames with their states under the first pass's words, each trusted as far as its word."""
        rate = self.scorer.sample_rate
        for clock, samples, _ in find_segments(utterance.audio(rate), rate, 0.0, self.scorer.trimming):
            features = self.scorer.features(samples)
            scores = partial(self.scorer.scores, features)
            words = self.first_pass.decode(scores, clock).words
            try:
                spoken = self.pronouncer([[(word.word,)] for word in words])
                aligned = align_scores(self.pronouncer.graph(spoken), scores(), self.pronouncer.width)
            except VinsaError:
                continue
            weights = np.array([*(word.confidence or 0.0 for word in words), _SILENCE_WEIGHT])[aligned.words]
            used = (weights > 0) & ~features.dropout
            yield Evidence(features.vectors[used], aligned.columns[used], weights[used]), features.passband

    def _transform(self, evidence: Iterable[_Part]) -> np.ndarray | None:
        if not (kept := _enough(evidence)):
            return None
        parts, passbands = zip(*kept, strict=True)
        mixtures, passband = self.model.mixtures, mode(passbands)
        with one_blas_thread():
            if passband:
                means, variances = projected(
                    mixtures.means, mixtures.variances, self.model.normalizer.projection(passband)
                )
                mixtures = replace(mixtures, means=means, variances=variances)
            return estimate_transform(mixtures, Evidence(*map(np.concatenate, zip(*parts, strict=True))))


def _enough(evidence: Iterable[_Part]) -> list[_Part]:
    kept, frames = [], 0
    for part in evidence:
        kept.append(part)
        if (frames := frames + len(part[0].states)) >= MOST_FRAMES:
            break
    return kept
