"""Loading the models that a user names, and putting the pipeline together from them, a stage at a time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from acoustic.adaptation.profile import Adapter
from decoder.graphs import SearchGraph
from decoder.lexicon import unpronounced
from decoder.passes.first_pass import FirstPass
from decoder.passes.grammar_pass import REJECT_BELOW, GrammarPass
from decoder.search.options import SearchOptions, SearchSettings
from lm.building.flat import with_free_words
from lm.model import LanguageModel
from vinsa.families import Constraint, Family, family_of
from vinsa.models.lexicon_builder import LexiconBuilder
from vinsa.models.loading import acoustic_model
from vinsa.models.reloading import with_absolute_paths
from vinsa.options import RecognizerOptions
from vinsa.recognition.adaptation import Adaptation
from vinsa.recognition.language import Language, LanguageParts, read_language
from vinsa.recognition.learning import WordLearner
from vinsa.recognition.pipeline import Finisher, Pipeline
from vinsa.recognition.rescoring import load_rescoring_model, rescoring_for
from vinsa.recognition.settings import search_settings, with_other_language
from vinsa_support.errors import VinsaError, collecting_warnings, option, pass_on, require, some_of
from vinsa_support.files.reads import recording_reads

_UNKNOWN_BEAM = 0.9  # of the penalty for spelling a word out


class SharedModels:
    """What a recogniser loads once, and keeps whatever its language."""

    def __init__(self, setup: RecognizerOptions, family: Family) -> None:
        self.family = family
        self.lexicon = family.lexicon(setup.dictionary, {})
        self.adapter = _adapter(setup, family)
        self.profile = self.adapter.load_profile(setup.profile) if self.adapter and setup.profile else None
        self.scorer = self.adapter.scorer(self.profile) if self.adapter else family.source.scorer
        self.verifier = cache(partial(family.verifier, self.scorer))  # for some settings
        self.rescoring_model = load_rescoring_model(setup.rescore, setup.device)


@dataclass(frozen=True)
class Assembly:
    """A pipeline, with all that another language would be built on."""

    setup: RecognizerOptions
    shared: SharedModels
    parts: LanguageParts
    pipeline: Pipeline
    lexicon: LexiconBuilder
    constraint: Constraint
    files: frozenset[Path] = frozenset()  # that it was made from
    portable: Mapping[str, Any] = field(default_factory=dict)  # the options that make it afresh in any process

    def with_language(self, changes: Mapping[str, Any]) -> "Assembly":
        """Return the assembly in which only these options of the language have changed."""
        setup = with_other_language(self.setup, changes)
        with recording_reads() as files:
            parts = read_language(setup, self.shared.family, self.parts, changes)
            other = _assembled(setup, self.shared, parts, is_first=False)
        kept = {
            name: value for name, value in self.portable.items() if getattr(setup, name) is getattr(self.setup, name)
        }
        portable = _portable(setup) | kept | other.parts.as_options()
        return replace(other, files=self.files | files, portable=portable)

    def __reduce__(self) -> tuple[Any, ...]:
        return _assembled_again, (self.portable,)


def assemble(setup: RecognizerOptions) -> Assembly:
    """Load the models that the options name, and return their pipeline."""
    with recording_reads() as files:
        family = family_of(acoustic_model(setup))
        parts = read_language(setup, family)
        assembly = _assembled(setup, SharedModels(setup, family), parts, is_first=True)
    return replace(assembly, files=frozenset(files), portable=_portable(setup))


def _portable(setup: RecognizerOptions) -> dict[str, Any]:
    return with_absolute_paths(vars(setup))


def _assembled_again(options: Mapping[str, Any]) -> Assembly:
    with collecting_warnings():  # the user has seen them
        return assemble(RecognizerOptions(**options))


def _assembled(setup: RecognizerOptions, shared: SharedModels, parts: LanguageParts, is_first: bool) -> Assembly:
    lexicon = shared.lexicon.with_overrides(parts.new_words.pronunciations, may_store=is_first)
    constraint = _constraint(setup, parts, lexicon)
    search = search_settings(setup, shared.family, constraint)
    if parts.vocabulary is not None:
        search = replace(search, unknown_penalty=-math.inf)
    needs_lattices = setup.rescore or setup.cache or setup.adapt or setup.grammar or setup.reject_below
    require(search.lattice_beam or not needs_lattices, "This needs lattices. Set a lattice beam above 0.")

    language = Language(parts, setup, lexicon)
    model = language.model()
    builder = _FirstPassBuilder(setup, shared, language, lexicon, constraint, search)
    first_pass = builder.first_pass(model)
    learner = None
    if setup.learn_words:
        require(not model.is_grammar, "A grammar cannot learn words. Edit the grammar.")
        learner = WordLearner(first_pass, lambda learnt: builder.first_pass(language.model(learnt)))
    adaptation = None
    if shared.adapter and (setup.adapt or (_may_adapt(setup) and search.lattice_beam)):
        pronouncer = shared.family.known_text.pronouncer(lexicon, model.vocabulary)
        adaptation = Adaptation(shared.adapter, first_pass, pronouncer, shared.profile, required=setup.adapt)
    tagger = language.listed if language.listed.has_slots else None
    finisher = Finisher(rescoring_for(setup, shared.rescoring_model, model), tagger, lexicon.printed)
    pipeline = Pipeline(shared.family, adaptation, first_pass, finisher, learner)
    return Assembly(setup, shared, parts, pipeline, lexicon, constraint)


@dataclass(frozen=True)
class _FirstPassBuilder:
    setup: RecognizerOptions
    shared: SharedModels
    language: Language
    lexicon: LexiconBuilder
    constraint: Constraint
    search: SearchSettings

    def first_pass(self, model: LanguageModel) -> FirstPass:
        family = self.shared.family
        scorer = self.shared.scorer
        automaton, passed_over = self.language.for_search(model)
        if self.constraint is Constraint.NOTHING:
            automaton = with_free_words(automaton)
        constraint = Constraint.GRAMMAR if model.is_grammar else self.constraint
        with collecting_warnings() as doubts:
            graph = family.search_graph(automaton, self.lexicon, self.search, constraint)
        graph = graph._replace(passed_over=passed_over)
        if model.is_grammar and (
            unsayable := [word for word in unpronounced(graph.lexicon) if word not in passed_over]
        ):
            remedy = f"Spell them as they are spoken, or give their pronunciations with {option('words')}"
            raise VinsaError(f"The grammar has words that this model cannot say: {some_of(unsayable)}. {remedy}.")
        pass_on(doubts)
        options = self._with_room_for_unknown_words(graph)
        if self.setup.grammar or self.setup.reject_below:
            least_chance = REJECT_BELOW if self.setup.reject_below is None else self.setup.reject_below
            first_pass: FirstPass = GrammarPass(
                scorer, graph, options, self.shared.verifier(options), least_chance, model
            )
        else:
            first_pass = FirstPass(scorer, graph, options)
        first_pass.timing = family.timing
        first_pass.written_words = family.written_words() if self.setup.model_spelling else None
        return first_pass

    def _with_room_for_unknown_words(self, graph: SearchGraph) -> SearchSettings:
        """Widen a default beam, since a word that the LM lacks pays its whole penalty at its first letter."""
        options = self.search
        if not graph.spells_unknown or "beam" not in (self.setup.options or SearchOptions()).unset:
            return options
        return replace(options, beam=options.beam + _UNKNOWN_BEAM * min(max(-options.unknown_penalty, 0), 20))


def _may_adapt(setup: RecognizerOptions) -> bool:
    return bool(setup.options and setup.options.may_adapt)


def _adapter(setup: RecognizerOptions, family: Family) -> Adapter | None:
    if not (setup.adapt or setup.profile or _may_adapt(setup)):
        return None
    adapter = family.adapter()
    for name in "adapt", "profile":
        require(adapter or not getattr(setup, name), f"Only Gaussians can be adapted. Leave out {option(name)}.")
    return adapter


def _constraint(setup: RecognizerOptions, parts: LanguageParts, lexicon: LexiconBuilder) -> Constraint:
    if setup.grammar:
        return Constraint.GRAMMAR
    spells_freely = parts.source is None and parts.vocabulary is None and lexicon.by_letters
    return Constraint.NOTHING if spells_freely else Constraint.LANGUAGE_MODEL
