"""Loading the models that a user names, and putting the pipeline together from them, a stage at a time."""

from dataclasses import dataclass, replace

from acoustic.adaptation.profile import Adapter, SpeakerProfile
from acoustic.scorers import Scorer
from decoder.graphs import SearchGraph
from decoder.passes.first_pass import FirstPass
from decoder.passes.grammar_pass import REJECT_BELOW, GrammarPass
from decoder.pronouncer import PhonePronouncer
from decoder.search.options import SearchSettings
from lm.building.flat import flat_model, with_free_words
from lm.classes.model import ClassModel
from lm.grammar.files import read_grammar
from lm.grammar.model import Grammar
from lm.model import LanguageModel
from vinsa.families import Constraint, Family, family_of
from vinsa.models.defaults import load_lm_to_decode, with_classes
from vinsa.models.general_mixture import with_general_english
from vinsa.models.lexicon_builder import LexiconBuilder
from vinsa.models.loading import acoustic_model
from vinsa.models.new_words import DEFAULT_BOOST, NewWords, read_new_words, with_new_members, with_new_words
from vinsa.options import RecognizerOptions
from vinsa.recognition.adaptation import Adaptation
from vinsa.recognition.learning import WordLearner
from vinsa.recognition.pipeline import Finisher, Pipeline
from vinsa.recognition.rescoring import load_rescoring_model, rescoring_for
from vinsa.recognition.settings import search_settings
from vinsa.recognition.transcripts import gives_tags
from vinsa_support.errors import option, require

_UNKNOWN_BEAM = 0.9  # of the penalty for spelling a word out


def assemble(setup: RecognizerOptions) -> Pipeline:
    """Return the pipeline that the options describe."""
    family = family_of(acoustic_model(setup))
    with family.first_run():
        return _assembled(setup, family)


def _assembled(setup: RecognizerOptions, family: Family) -> Pipeline:
    new_words = read_new_words(setup.words or ())
    lexicon = family.lexicon(setup.dictionary, new_words.pronunciations)
    named_model = _named_model(setup, family)
    constraint = _constraint(setup, named_model, lexicon)
    search = search_settings(setup, family, constraint)
    _require_lattices(setup, search)

    adapter = _adapter(family, setup, search)
    profile = adapter.load_profile(setup.profile) if adapter and setup.profile else None
    scorer = adapter.scorer(profile) if adapter else family.source.scorer

    listed_model, class_words = with_new_members(named_model or _flat_model(lexicon, new_words), new_words)
    lexicon.guess([*class_words, *_member_words(setup, listed_model)])
    backed_model = with_general_english(listed_model, setup.general_weight) if setup.general_weight else listed_model
    builder = FirstPassBuilder(setup, family, scorer, lexicon, backed_model, new_words, constraint, search)
    language_model = builder.language_model()
    first_pass = builder.first_pass(language_model)

    adaptation = _adaptation(setup, search, adapter, profile, first_pass, builder)
    tagger = listed_model if gives_tags(listed_model) else None
    finisher = Finisher(
        rescoring_for(setup, load_rescoring_model(setup.rescore, setup.device), language_model),
        tagger,
        lexicon.entries.printed,
    )
    learner = _learner(setup, first_pass, builder)
    return Pipeline(family, adaptation, first_pass, finisher, learner)


@dataclass(frozen=True)
class FirstPassBuilder:
    """Makes the first pass, and makes it again whenever a session has learnt new words."""

    setup: RecognizerOptions
    family: Family
    scorer: Scorer
    lexicon: LexiconBuilder
    listed_model: LanguageModel
    new_words: NewWords
    constraint: Constraint
    search: SearchSettings

    def language_model(self, learnt: tuple[str, ...] = ()) -> LanguageModel:
        """Return the model with the user's words and the learnt ones, whose pronunciations are guessed if need be."""
        boosts = {(word,): DEFAULT_BOOST for word in learnt} | self.new_words.boosts.get(None, {})
        model, added = with_new_words(self.listed_model, replace(self.new_words, boosts={None: boosts}))
        self.lexicon.guess(model.automaton().vocabulary if self.setup.guess_pronunciations else added)
        return model

    def first_pass(self, model: LanguageModel) -> FirstPass:
        automaton = with_free_words(model.automaton()) if self.constraint is Constraint.NOTHING else model.automaton()
        constraint = Constraint.GRAMMAR if model.is_grammar else self.constraint
        graph = self.family.search_graph(automaton, self.lexicon, self.search, constraint)
        options = self._with_room_for_unknown_words(graph)
        if self.setup.grammar or self.setup.reject_below:
            least_chance = REJECT_BELOW if self.setup.reject_below is None else self.setup.reject_below
            verifier = self.family.verifier(self.scorer, options)
            first_pass: FirstPass = GrammarPass(self.scorer, graph, options, verifier, least_chance)
        else:
            first_pass = FirstPass(self.scorer, graph, options)
        first_pass.timing = self.family.timing
        first_pass.written_words = self.family.written_words() if self.setup.model_spelling else None
        return first_pass

    def knowing(self, learnt: tuple[str, ...]) -> FirstPass:
        """Return a first pass that also knows these words."""
        return self.first_pass(self.language_model(learnt))

    def _with_room_for_unknown_words(self, graph: SearchGraph) -> SearchSettings:
        """Widen a default beam, since a word that the LM lacks pays its whole penalty at its first letter."""
        options = self.search
        given = self.setup.options
        if not graph.spells_unknown or (given and "beam" not in given.unset):
            return options
        return replace(options, beam=options.beam + _UNKNOWN_BEAM * min(max(-options.unknown_penalty, 0), 20))


def _require_lattices(setup: RecognizerOptions, search: SearchSettings) -> None:
    needs_lattices = setup.rescore or setup.cache or setup.adapt or setup.grammar or setup.reject_below
    require(search.lattice_beam or not needs_lattices, "This needs lattices. Set a lattice beam above 0.")


def _adapter(family: Family, setup: RecognizerOptions, search: SearchSettings) -> Adapter | None:
    if not (setup.adapt or setup.profile or (setup.options and setup.options.may_adapt and search.lattice_beam)):
        return None
    adapter = family.adapter()
    for name in "adapt", "profile":
        require(adapter or not getattr(setup, name), f"Only Gaussians can be adapted. Leave out {option(name)}.")
    return adapter


def _named_model(setup: RecognizerOptions, family: Family) -> LanguageModel | None:
    """Return the grammar or the language model, or None if there is to be neither."""
    if isinstance(setup.grammar, Grammar):
        require(not setup.rule, "This grammar is already read. Choose its rule with lm.read_grammar(rule=).")
        return setup.grammar
    if setup.grammar:
        return read_grammar(setup.grammar, rule=setup.rule)
    if setup.no_lm or (setup.lm is None and not family.takes_english_lm()):
        return None
    return with_classes(load_lm_to_decode(setup.lm), setup.classes, setup.lm)


def _member_words(setup: RecognizerOptions, model: LanguageModel) -> list[str]:
    """Return the words of the class members that the user has listed for this run."""
    if not (setup.classes and isinstance(model, ClassModel)):
        return []
    return [word for members in model.members.values() for member in members for word in member]


def _constraint(setup: RecognizerOptions, model: LanguageModel | None, lexicon: LexiconBuilder) -> Constraint:
    if setup.grammar:
        return Constraint.GRAMMAR
    return Constraint.NOTHING if model is None and lexicon.by_letters else Constraint.LANGUAGE_MODEL


def _flat_model(lexicon: LexiconBuilder, new_words: NewWords) -> LanguageModel:
    """Return a model of the dictionary's words, if there is a dictionary, and of the user's."""
    added = [word for phrase in new_words.boosts.get(None, {}) for word in phrase]
    return flat_model([*lexicon.entries.words, *added])


def _adaptation(
    setup: RecognizerOptions,
    search: SearchSettings,
    adapter: Adapter | None,
    profile: SpeakerProfile | None,
    first_pass: FirstPass,
    builder: FirstPassBuilder,
) -> Adaptation | None:
    if not adapter or not (setup.adapt or (setup.options and setup.options.may_adapt and search.lattice_beam)):
        return None
    pronouncer = PhonePronouncer(builder.lexicon.entries, builder.family.model.hmms)
    return Adaptation(adapter, first_pass, pronouncer, profile, insists=setup.adapt)


def _learner(setup: RecognizerOptions, first_pass: FirstPass, builder: FirstPassBuilder) -> WordLearner | None:
    if not setup.learn_words:
        return None
    require(not builder.listed_model.is_grammar, "A grammar cannot learn words. Edit the grammar.")
    return WordLearner(first_pass, builder.knowing)
