"""Models trained with CTC, over letters, word pieces or phones."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from acoustic.alignment.aligned import Leniency
from acoustic.audio.reading import check_span
from acoustic.audio.segments import CUT_SECONDS, LONGEST_SECONDS, Clock
from acoustic.model import ScoreModel
from acoustic.neural.hama_model import HamaModel
from acoustic.neural.model import CtcModel
from acoustic.neural.scores import best_cut, read_scores
from acoustic.scorers import CtcScorer, Scorer, score_array
from decoder.ctc_lexicon import Speller
from decoder.graphs import SearchGraph, ctc_graph
from decoder.pronouncer import Pronouncer, TokenPronouncer
from decoder.search.options import SearchOptions
from decoder.spotting import Scale
from lm.automaton import Automaton
from vinsa.aligning.timing import Calibration
from vinsa.corpora.utterance import Utterance
from vinsa.families.family import Family, ScoredSegment
from vinsa.models.defaults import UNPRONOUNCED_WORDS
from vinsa.models.lexicon_builder import LexiconBuilder, words_by_frequency
from vinsa.models.neural_spellings import with_model_spellings
from vinsa.recognition.verifiers import GreedyVerifier, Verifier
from vinsa_support.errors import FileError, VinsaError, option

_GRAMMAR_SETTINGS = {"beam": 30.0, "max_active": 400}


class CtcFamily(Family):
    name = "a CTC model"
    inapplicable_settings = "silence_penalty", "noise_penalty"
    alignment_calibration = Calibration(3.5, 1.5, 0.8, Leniency(frame=2.0, skip=8.0), is_peaky=True)
    keyword_scale = Scale(frame_credit=0.0, is_peaky=True, even_loss=3.5, luck=3.6, spread=0.3)

    model: CtcModel
    scorer: CtcScorer

    def __init__(self, model: CtcModel) -> None:
        self.model = model
        self.scorer = CtcScorer(model)
        self.takes_audio = model.takes_audio
        self.needs_dictionary = bool(model.tokens.english_phones)

    @classmethod
    def includes(cls, model: ScoreModel) -> bool:
        return isinstance(model, CtcModel)

    def default_settings(self, for_grammar: bool) -> Mapping[str, float]:
        return {**self.model.search_settings, **(_GRAMMAR_SETTINGS if for_grammar else {})}

    def search_graph(self, lm: Automaton, lexicon: LexiconBuilder, options: SearchOptions) -> SearchGraph:
        spells_unknown = lexicon.by_letters and options.unknown_penalty > -math.inf
        return ctc_graph(lm, self.speller(lexicon, words_by_frequency(lm)), spells_unknown, UNPRONOUNCED_WORDS)

    def pronouncer(self, lexicon: LexiconBuilder, likeliest_first: Iterable[str]) -> Pronouncer:
        return TokenPronouncer(self.speller(lexicon, likeliest_first))

    def speller(self, lexicon: LexiconBuilder, likeliest_first: Iterable[str]) -> Speller:
        """Return what spells words in the bytes of this model's tokens."""
        tokens = self.model.tokens
        if lexicon.by_letters:
            return Speller(tokens, None, lexicon.entries if lexicon.overrides else None)
        if isinstance(self.model, HamaModel):
            wanted = [word for word in likeliest_first if word not in lexicon.overrides]
            return Speller(tokens, with_model_spellings(lexicon.entries, self.model, wanted))
        return Speller(tokens, lexicon.entries)

    def verifier(self, scorer: Scorer, options: SearchOptions) -> Verifier:
        return GreedyVerifier()

    def holds_scores(self, utterance: Utterance) -> bool:
        if not (self.takes_audio or utterance.member) and utterance.data is None:
            remedy = f"Give .npy or .npz scores, or {option('model')}"
            raise FileError(utterance.source, "tokens alone cannot score audio", remedy)
        return bool(utterance.member) or not self.takes_audio

    def scored_segments(self, utterance: Utterance, scorer: Scorer | None = None) -> Iterator[ScoredSegment]:
        if self.holds_scores(utterance):
            return self._stored_segments(utterance)
        return super().scored_segments(utterance, scorer)

    def checked_scores(self, scores: Any) -> np.ndarray:
        return self.scorer.checked(scores, "The scores")

    def _stored_segments(self, utterance: Utterance) -> Iterator[ScoredSegment]:
        if utterance.member and utterance.data is None:
            stored = score_array(read_scores(utterance.source, utterance.member))
        else:
            stored = score_array(utterance.data)
        name = f"{utterance.source}: the scores" if utterance.member else "The scores"
        if stored.ndim != 2 or stored.shape[1] != len(self.model.tokens.names):
            self.scorer.checked(stored, name)  # which says what is wrong
        step = self.scorer.frame_seconds
        check_span(utterance.source, *utterance.span, len(stored) * step)
        first, stop = (round(min(seconds / step, len(stored))) for seconds in utterance.span)
        earliest_cut, latest_cut = (round(seconds / step) for seconds in CUT_SECONDS)
        while True:
            try:
                scores = self.scorer.checked(stored[first : min(stop, first + round(LONGEST_SECONDS / step))], name)
            except VinsaError as error:
                raise VinsaError(f"{error} Frames count from {first}." if first else str(error)) from None
            is_last = first + len(scores) == stop
            if not is_last:
                scores = scores[: earliest_cut + best_cut(scores[earliest_cut:latest_cut], self.model.tokens)]
            yield ScoredSegment(Clock(first * step), partial(list, [scores]), (first + len(scores)) * step)
            if is_last:
                return
            first += len(scores)
