"""The stage before the others, for Gaussians: fitting the features and means to each speaker from first decodings."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from statistics import mode

import numpy as np

from acoustic.adaptation.fmllr import Evidence, estimate_transform
from acoustic.adaptation.means import map_means
from acoustic.alignment.aligned import align_scores
from acoustic.audio.segments import find_segments
from acoustic.features.front_end import Passband, transformed
from acoustic.gmm.mixtures import projected
from acoustic.gmm.model import GaussianModel, GaussianScorer
from acoustic.gmm.scoring import density_coefficients
from acoustic.gmm.statistics import Statistics
from acoustic.scorers import Scorer
from decoder.pronouncer import Pronouncer
from vinsa.corpora.utterance import Item, Utterance
from vinsa.recognition.first_pass import FirstPass
from vinsa_support.errors import VinsaError, require
from vinsa_support.threads import map_in_threads, one_blas_thread

_FIRST_ROUND_FRAMES, _SECOND_ROUND_FRAMES = 3000, 24_000  # of a speaker's speech; more adds little
_LEAST_FOR_MEANS = 3000
_SURE = 0.8  # the confidence of a word that may move the means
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

    def with_scorers(self, items: Sequence[Item], jobs: int | None) -> Iterator[tuple[Item, Callable[[], Scorer]]]:
        """A speaker is fitted when first met, on every core. A lone utterance is left to the thread that decodes it."""
        voices: dict[Voice, list[Utterance]] = {}
        for utterance in sorted((own for own in items if isinstance(own, Utterance)), key=lambda own: own.id):
            require(utterance.source != "-", "Adaptation reads audio twice. Give a file, not a pipe.")
            voices.setdefault(voice_of(utterance), []).append(utterance)
        return self._in_turn(items, voices, jobs)

    def _in_turn(
        self, items: Sequence[Item], voices: dict[Voice, list[Utterance]], jobs: int | None
    ) -> Iterator[tuple[Item, Callable[[], Scorer]]]:
        fitted, left = dict[Voice, GaussianScorer](), {voice: len(own) for voice, own in voices.items()}
        for item in items:
            if not isinstance(item, Utterance) or len(voices[voice := voice_of(item)]) == 1:
                yield item, partial(self._fitted, [item] if isinstance(item, Utterance) else [], 1)
                continue
            if voice not in fitted:
                fitted[voice] = self._fitted(voices[voice], jobs)
            left[voice] -= 1
            yield item, partial(_same, fitted[voice] if left[voice] else fitted.pop(voice))

    def _fitted(self, utterances: list[Utterance], jobs: int | None) -> GaussianScorer:
        kept = self._gathered(self.scorer, _FIRST_ROUND_FRAMES, utterances, jobs)
        scorer = self._scorer_for(kept, moves_means=False)
        if sum(len(part.states) for part, _ in kept) < _FIRST_ROUND_FRAMES:
            return scorer
        return self._scorer_for(self._gathered(scorer, _SECOND_ROUND_FRAMES, utterances, jobs), moves_means=True)

    def _gathered(
        self, scorer: GaussianScorer, most: int, utterances: list[Utterance], jobs: int | None
    ) -> list[_Part]:
        found = map_in_threads(partial(self._evidence, scorer, most), utterances, jobs)
        return _enough(chain.from_iterable(found), most)

    def _evidence(self, scorer: GaussianScorer, most: int, utterance: Utterance) -> list[_Part]:
        try:
            with one_blas_thread():
                return _enough(self._aligned_frames(scorer, utterance), most)
        except VinsaError:  # reported when it is decoded
            return []

    def _aligned_frames(self, scorer: GaussianScorer, utterance: Utterance) -> Iterator[_Part]:
        """The unadapted frames with their states under the words that `scorer` finds, each trusted as its word is."""
        rate = scorer.sample_rate
        for clock, samples, _ in find_segments(utterance.audio(rate), rate, 0.0, scorer.trimming):
            features = self.scorer.features(samples)
            blocks = [block.copy() for block in scorer.scores(features.transformed(scorer.transform))]
            words = self.first_pass.decode(blocks.copy, clock).words
            try:
                spoken = self.pronouncer([[(word.word,)] for word in words])
                aligned = align_scores(self.pronouncer.graph(spoken), blocks, self.pronouncer.width)
            except VinsaError:
                continue
            weights = np.array([*(word.confidence or 0.0 for word in words), _SILENCE_WEIGHT])[aligned.words]
            used = (weights > 0) & ~features.dropout
            yield Evidence(features.vectors[used], aligned.columns[used], weights[used]), features.passband

    def _scorer_for(self, kept: list[_Part], moves_means: bool) -> GaussianScorer:
        if not kept:
            return self.scorer
        parts, passbands = zip(*kept, strict=True)
        evidence = Evidence(*map(np.concatenate, zip(*parts, strict=True)))
        with one_blas_thread():
            mixtures, passband = self.model.mixtures, mode(passbands)
            if passband:
                means, variances = projected(
                    mixtures.means, mixtures.variances, self.model.normalizer.projection(passband)
                )
                mixtures = replace(mixtures, means=means, variances=variances)
            transform = estimate_transform(mixtures, evidence)
            if transform is None or not moves_means or len(evidence.states) < _LEAST_FOR_MEANS:
                return self.scorer.adapted(transform)
            statistics, moved = Statistics(mixtures), transformed(evidence.vectors, transform)
            statistics.gather(moved, evidence.states, evidence.weights * (evidence.weights > _SURE))
            coefficients = list(map(density_coefficients, map_means(statistics), mixtures.variances))
            return self.scorer.adapted(transform, {passband: coefficients})


def _same(scorer: Scorer) -> Scorer:
    return scorer


def _enough(evidence: Iterable[_Part], most: int) -> list[_Part]:
    kept, frames = [], 0
    for part in evidence:
        kept.append(part)
        if (frames := frames + len(part[0].states)) >= most:
            break
    return kept
