"""Models that score the states of phone HMMs, such as a user's own `ScoreModel`."""

from collections.abc import Iterable, Mapping

from acoustic.alignment.aligned import Leniency
from acoustic.model import ScoreModel
from acoustic.scorers import HmmScorer, Scorer
from decoder.graphs import SearchGraph, hmm_graph
from decoder.pronouncer import PhonePronouncer, Pronouncer
from decoder.search.options import SearchOptions
from decoder.spotting import Scale
from lm.automaton import Automaton
from vinsa.aligning.timing import Calibration
from vinsa.families.family import Constraint, Family
from vinsa.models.defaults import UNPRONOUNCED_WORDS
from vinsa.models.lexicon_builder import LexiconBuilder
from vinsa.recognition.verifiers import PhoneLoopVerifier, Verifier

# A grammar has no wrong words to hold back, so the usual costs of a word would only make it drop some in noise.
_GRAMMAR_SETTINGS = {"lm_weight": 3.0, "word_penalty": -1.0, "beam": 180.0, "max_active": 1000, "lattice_beam": 30.0}


class HmmFamily(Family):
    name = "an HMM model"
    inapplicable_settings = ("unknown_penalty",)
    alignment_calibration = Calibration(6.3, 1.5, 0.8, Leniency(frame=6.5, skip=40.0), is_peaky=False)
    keyword_scale = Scale(frame_credit=5.0, is_peaky=False, even_loss=9.55, luck=12.0, spread=0.3, even_word_loss=9.0)

    def __init__(self, model: ScoreModel) -> None:
        self.model = model
        self.scorer = HmmScorer(model)

    @classmethod
    def includes(cls, model: ScoreModel) -> bool:
        return True

    def default_settings(self, constraint: Constraint) -> Mapping[str, float]:
        return {**(_GRAMMAR_SETTINGS if constraint is Constraint.GRAMMAR else {}), **self.model.search_settings}

    def search_graph(
        self, lm: Automaton, lexicon: LexiconBuilder, options: SearchOptions, constraint: Constraint
    ) -> SearchGraph:
        return hmm_graph(lm, lexicon.entries, self.model.hmms, self.model.noises, UNPRONOUNCED_WORDS)

    def pronouncer(self, lexicon: LexiconBuilder, likeliest_first: Iterable[str]) -> Pronouncer:
        return PhonePronouncer(lexicon.entries, self.model.hmms, self.model.noises)

    def verifier(self, scorer: Scorer, options: SearchOptions) -> Verifier:
        return PhoneLoopVerifier(self.model, scorer, options)
