"""Decoding that can say no. A garbage model, a free loop of phones, is fed the same scores as the grammar."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from acoustic.audio.segments import Clock
from acoustic.model import ScoreModel
from acoustic.scorers import Scorer
from decoder.dictionary import make_dictionary
from decoder.lexicon import Lexicon, build_lexicon
from decoder.search.options import SearchOptions
from lm.automaton import Automaton
from lm.ngram.smoothing import METHODS, train_ngram
from lm.text.corpus import read_corpus
from vinsa.recognition.first_pass import FirstPass, Scores
from vinsa.recognition.hypotheses import Hypothesis
from vinsa_support.errors import require

REJECT_BELOW = 0.5
# A grammar has no wrong words to hold back, so the usual costs of a word would only make it drop some in noise.
GRAMMAR_SETTINGS = {"lm_weight": 3.0, "word_penalty": -1.0, "beam": 180.0, "lattice_beam": 30.0}
# The garbage model pays the word penalty for each phone, and next to nothing for the choice of phone.
_GARBAGE = SearchOptions(lm_weight=1e-3, word_penalty=-12.0, beam=80.0, max_active=500, lattice_beam=0)
# The grammar's lead over it, in nats for each frame of speech, at which a match has even odds. Noise and a narrow
# band lower the contrast between states, and the garbage model then gains by fitting the noise.
_CONTRASTS, _EVEN_LEADS = (13.0, 18.0), (-0.87, -0.3)
_HEAD_START, _LEAST_FRAMES = 70.0, 40  # in nats and frames, since one word's lead is mostly luck
_LEAD_SCALE = 0.2  # the further lead that multiplies the odds by e
_WIDER = 4  # the beam of a second try, where no path reached the grammar's end


class Contrast:
    """How far each frame's best score stands above its mean. It is fed as a search is."""

    def __init__(self, columns: int) -> None:
        self._columns = columns
        self.start()

    def start(self) -> None:
        self.frames = [np.zeros(0, np.float32)]

    def feed(self, scores: np.ndarray) -> None:
        self.frames.append(scores[:, : self._columns].max(axis=1) - scores[:, : self._columns : 4].mean(axis=1))


class GrammarPass(FirstPass):
    judges_whole_segments = True

    def __init__(
        self,
        model: ScoreModel,
        scorer: Scorer,
        lexicon: Lexicon,
        lm: Automaton,
        options: SearchOptions,
        reject_below: float,
    ) -> None:
        require(0 <= reject_below <= 1, f"reject_below must be from 0 to 1, not {reject_below}.")
        super().__init__(model, scorer, lexicon, lm, options)
        self._reject_below, self._columns = reject_below, model.hmms.columns
        self._garbage = _phone_loop(model, scorer, options)
        self._wider = self.with_options(
            replace(options, beam=_WIDER * options.beam, max_active=min(_WIDER * options.max_active, 10**7))
        )

    def decode(self, scores: Scores, clock: Clock) -> Hypothesis:
        hypothesis = super().decode(scores, clock)
        cut_short = hypothesis.chance == 0 and not (hypothesis.guess or hypothesis).has_rivals
        return FirstPass.decode(self._wider, scores, clock) if cut_short else hypothesis

    @contextmanager
    def searches(self) -> Iterator[list[Any]]:
        with super().searches() as own, self._garbage.searches() as rival:
            yield [*own, *rival, Contrast(self._columns)]

    def finish(self, searches: list[Any], clock: Clock) -> Hypothesis:
        found = super().finish(searches, Clock())
        chance = self._chance(found, *searches[1:]) if found.has_rivals else 0.0
        words = [
            word._replace(
                start=float(clock(word.start)), end=float(clock(word.end)), confidence=(word.confidence or 0) * chance
            )
            for word in found.words
        ]
        best = found._replace(
            words=words, lattice=replace(found.lattice, times=clock(found.lattice.times)), chance=chance
        )
        if found.has_rivals and chance >= self._reject_below:
            return best._replace(matched=True)
        nothing = self.sole_path([], *best.lattice.times[[0, -1]])
        return Hypothesis([], nothing, has_rivals=False, matched=False, chance=chance, guess=best)

    def _chance(self, found: Hypothesis, garbage_search: Any, contrast: Contrast) -> float:
        garbage = garbage_search.finish()
        if not (phones := self._garbage.path_words(garbage, Clock())):  # silence matches only a path with no words
            return float(not found.words)
        contrasts = np.concatenate(contrast.frames)
        spoken = np.zeros((2, len(contrasts)), bool)
        for row, words in zip(spoken, (found.words, phones), strict=True):
            for word in words:
                row[round(word.start / self.frame_seconds) : round(word.end / self.frame_seconds)] = True
        frames, even = (
            spoken.sum(axis=1).max(),
            np.interp(contrasts[spoken.any(axis=0)].mean(), _CONTRASTS, _EVEN_LEADS),
        )
        # The grammar's own probabilities are left out, so that a large grammar is not rejected more.
        lead = found.lattice.edges.acoustic[found.lattice.best_edges()].sum() - garbage.score
        odds = (lead + _HEAD_START - even * frames) / (frames + _LEAST_FRAMES) / _LEAD_SCALE
        return 1 / (1 + math.exp(min(-odds, 700)))


def _phone_loop(model: ScoreModel, scorer: Scorer, options: SearchOptions) -> FirstPass:
    fillers = {model.hmms.silence, *(phone for phones in model.noises.values() for phone in phones)}
    phones = {f"p{number}": [[name]] for number, name in enumerate(model.hmms.phones) if number not in fillers}
    loop = train_ngram(read_corpus([" ".join(phones)]), 1, METHODS["maximum-likelihood"])
    lexicon = build_lexicon(loop.vocabulary, make_dictionary(phones), model.hmms, model.noises)
    own = replace(_GARBAGE, silence_penalty=options.silence_penalty, noise_penalty=options.noise_penalty)
    return FirstPass(model, scorer, lexicon, loop, own)
