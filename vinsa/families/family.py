"""The questions that recognition, alignment and keyword spotting ask of an acoustic model."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from enum import Enum, auto
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from acoustic.adaptation.profile import Adapter
from acoustic.audio.segments import Clock, find_segments
from acoustic.model import ScoreModel
from acoustic.scorers import Scorer
from decoder.graphs import SearchGraph
from decoder.pronouncer import Pronouncer
from decoder.search.options import SearchOptions, chosen_settings, suited_options
from decoder.spotting import Scale
from decoder.word_times import Timing
from lm.automaton import Automaton
from vinsa.aligning.timing import Calibration
from vinsa.corpora.utterance import Utterance
from vinsa.recognition.first_pass import Scores, WrittenWords
from vinsa.recognition.verifiers import Verifier
from vinsa_support.errors import FileError, VinsaError, option

if TYPE_CHECKING:
    from vinsa.models.lexicon_builder import LexiconBuilder


class Constraint(Enum):
    """What limits the words of a search."""

    LANGUAGE_MODEL = auto()
    GRAMMAR = auto()
    NOTHING = auto()  # words are spelled freely, by their letters


class ScoredSegment(NamedTuple):
    clock: Clock
    scores: Scores
    end: float  # in the recording


class Family(ABC):
    """One loaded model, with all that follows from its kind. A subclass answers for one kind."""

    name: str  # as messages call it, such as "a CTC model"
    inapplicable_settings: tuple[str, ...] = ()  # the fields of SearchOptions that its search has no use for
    alignment_calibration: Calibration
    keyword_scale: Scale
    timing = Timing()
    widening_for_neural_lm: Mapping[str, float] = {}  # factors for the default beams, if its lattices are too thin
    takes_audio = True  # False for a model that is only the description of stored scores
    has_bulky_scores = False  # True if kept scores are worth their room on the disk only while they are in use
    needs_dictionary = True  # False for a model that spells words by their letters

    model: Any
    scorer: Scorer

    @abstractmethod
    def __init__(self, model: ScoreModel) -> None:
        """Check the model, and make its scorer."""

    @classmethod
    @abstractmethod
    def includes(cls, model: ScoreModel) -> bool:
        """Return whether the model is of this kind."""

    @abstractmethod
    def default_settings(self, constraint: Constraint) -> Mapping[str, float]:
        """Return the search settings that suit its scores, where those of `SearchOptions` do not."""

    @abstractmethod
    def search_graph(
        self, lm: Automaton, lexicon: "LexiconBuilder", options: SearchOptions, constraint: Constraint
    ) -> SearchGraph:
        """Return the graph that joins the language model to this model's units, and that makes its searches."""

    @abstractmethod
    def pronouncer(self, lexicon: "LexiconBuilder", likeliest_first: Iterable[str]) -> Pronouncer:
        """Return what puts known words into this model's units, for alignment and keywords."""

    @abstractmethod
    def verifier(self, scorer: Scorer, options: SearchOptions) -> Verifier:
        """Return what gives the chance that speech matches a grammar."""

    def search_options(
        self, options: SearchOptions, constraint: Constraint, for_neural_lm: bool = False
    ) -> SearchOptions:
        """Return the user's options with this model's defaults filled in. Those that cannot apply are refused."""
        for name in chosen_settings(options).keys() & self.inapplicable_settings:
            raise VinsaError(f"{option(name.replace('_', '-'))} does not apply to {self.name}. Leave it out.")
        settings = dict(self.default_settings(constraint))
        if for_neural_lm:
            for name, factor in self.widening_for_neural_lm.items():
                settings[name] = factor * settings.get(name, getattr(SearchOptions, name))
        return suited_options(options, settings)

    def takes_english_lm(self) -> bool:
        """Return whether the general English trigram may serve when no LM is named. Any doubt is reported."""
        return True

    def written_words(self) -> WrittenWords:
        """Return what reads the model's own words, with their capitals and punctuation, out of a finished search."""
        raise VinsaError(f"{option('model-spelling')} needs a CTC model that writes letters. Leave it out.")

    def first_run(self) -> AbstractContextManager[None]:
        """Return a context for building a recogniser, in which the family may compile its kernels meanwhile."""
        return nullcontext()

    def adapter(self) -> Adapter | None:
        """Return what fits the model to a speaker, or None if it cannot be adapted."""
        return None

    def holds_scores(self, utterance: Utterance) -> bool:
        """Return whether an utterance is stored scores rather than audio. What the model cannot take is refused."""
        if utterance.member:
            remedy = f"Name their {option('tokens', 'model=CtcModel(tokens)')}"
            raise FileError(utterance.source, "these are scores, not audio", remedy)
        return False

    def scored_segments(self, utterance: Utterance, scorer: Scorer | None = None) -> Iterator[ScoredSegment]:
        """Yield the utterance's segments, of which there is at least one. `scorer` may be an adapted one."""
        self.holds_scores(utterance)
        scorer = scorer or self.scorer
        audio = utterance.audio(scorer.sample_rate)
        for clock, samples, end in find_segments(audio, scorer.sample_rate, utterance.span[0], scorer.trimming):
            yield ScoredSegment(clock, partial(scorer.blocks, samples), end)

    def checked_scores(self, scores: Any) -> np.ndarray:
        """Return scores that a user feeds to a stream in place of audio, in the form that the search takes."""
        raise VinsaError(f"A stream of {self.name} takes audio, not scores.")
