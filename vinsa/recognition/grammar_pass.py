"""Decoding with a grammar, against a garbage model: a free loop of phones that is fed the same scores."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from acoustic.audio.segments import Clock
from acoustic.model import ScoreModel
from acoustic.scorers import Scorer
from decoder.dictionary import make_dictionary
from decoder.lexicon import Lexicon, build_lexicon
from decoder.search.beam_search import BeamSearch
from decoder.search.options import SearchOptions
from decoder.search.result import BestPath
from lm.automaton import Automaton
from lm.ngram.smoothing import METHODS, train_ngram
from lm.text.corpus import read_corpus
from vinsa.recognition.first_pass import FirstPass
from vinsa.recognition.hypotheses import Hypothesis
from vinsa_support.errors import require

REJECT_BELOW = 0.5
# The garbage model pays the word penalty for each phone, and next to nothing for the choice of phone.
_GARBAGE = SearchOptions(lm_weight=1e-3, word_penalty=-12.0, beam=80.0, max_active=500, lattice_beam=0)
# The grammar's lead over it, in nats for each frame of speech, at which a match has even odds; and the
# further lead that multiplies those odds by e.
_EVEN_LEAD, _LEAD_SCALE = -0.5, 0.25


class GrammarPass(FirstPass):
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
        self._reject_below = reject_below
        fillers = {model.hmms.silence, *(phone for phones in model.noises.values() for phone in phones)}
        phones = {f"p{number}": [[name]] for number, name in enumerate(model.hmms.phones) if number not in fillers}
        loop = train_ngram(read_corpus([" ".join(phones)]), 1, METHODS["maximum-likelihood"])
        garbage_options = replace(
            _GARBAGE, silence_penalty=options.silence_penalty, noise_penalty=options.noise_penalty
        )
        self._garbage = FirstPass(
            model,
            scorer,
            build_lexicon(loop.vocabulary, make_dictionary(phones), model.hmms, model.noises),
            loop,
            garbage_options,
        )

    @contextmanager
    def searches(self) -> Iterator[list[BeamSearch]]:
        with super().searches() as own, self._garbage.searches() as rival:
            yield own + rival

    def finish(self, searches: list[BeamSearch], clock: Clock) -> Hypothesis:
        hypothesis = super().finish(searches, clock)
        chance = 1 / (1 + math.exp(min((_EVEN_LEAD - self._lead(hypothesis, searches[1].finish())) / _LEAD_SCALE, 700)))
        if hypothesis.has_rivals and chance >= self._reject_below:
            words = [word._replace(confidence=(word.confidence or 0) * chance) for word in hypothesis.words]
            return hypothesis._replace(words=words, matched=True)
        nothing = self.sole_path([], clock(0.0), hypothesis.lattice.times[-1])
        return Hypothesis([], nothing, has_rivals=False, matched=False)

    def _lead(self, hypothesis: Hypothesis, garbage: BestPath) -> float:
        if not (phones := self._garbage.path_words(garbage, Clock())):  # silence matches only a path with no words
            return -math.inf if hypothesis.words else math.inf
        # The grammar's own probabilities are left out, so that a large grammar is not rejected more.
        acoustic = hypothesis.lattice.edges.acoustic[hypothesis.lattice.best_edges()].sum()
        speech = max(sum(word.end - word.start for word in words) for words in (hypothesis.words, phones))
        return float(acoustic - garbage.score) / (speech / self.frame_seconds)
