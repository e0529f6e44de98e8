"""Loading the models that a user names, and putting the pipeline together from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from acoustic.adaptation.profile import Adapter, SpeakerProfile
from acoustic.gmm.model import GaussianModel, GaussianScorer
from acoustic.model import ScoreModel
from acoustic.neural.model import CtcModel
from acoustic.scorers import scorer_of
from decoder.dictionary import Dictionary
from decoder.pronouncer import PhonePronouncer
from decoder.search.options import SearchOptions, chosen_settings, suited_options
from lm.building.mixing import with_cache
from lm.grammar.files import read_grammar
from lm.grammar.model import Grammar
from lm.model import LanguageModel
from vinsa.models.defaults import load_lm_to_decode
from vinsa.models.lexical import Lexical
from vinsa.models.loading import load_acoustic
from vinsa.models.new_words import DEFAULT_BOOST, WordSource, read_new_words, with_new_members, with_new_words
from vinsa.recognition.adaptation import Adaptation
from vinsa.recognition.first_pass import FirstPass
from vinsa.recognition.grammar_pass import CTC_GRAMMAR_SETTINGS, GRAMMAR_SETTINGS, REJECT_BELOW, GrammarPass
from vinsa.recognition.judges import GreedyJudge, PhoneLoopJudge
from vinsa.recognition.learning import WordLearner
from vinsa.recognition.pipeline import Finisher, Pipeline
from vinsa.recognition.rescoring import SecondPass
from vinsa.recognition.tagging import gives_tags
from vinsa_support.errors import StrPath, VinsaError, option, require

_UNKNOWN_BEAM = 0.9  # of the penalty for spelling a word out


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The arguments of `Recognizer`."""

    lm: StrPath | LanguageModel | None
    model: StrPath | ScoreModel | None
    dictionary: StrPath | Dictionary | None
    options: SearchOptions | None
    rescore: StrPath | LanguageModel | SecondPass | None
    cache: bool
    adapt: bool
    grammar: StrPath | Grammar | None
    reject_below: float | None
    words: WordSource | None
    guess_pronunciations: bool
    profile: StrPath | SpeakerProfile | None
    learn_words: bool


def assemble(setup: Setup) -> Pipeline:
    options, new_words = setup.options or SearchOptions(), read_new_words(setup.words or ())
    needs_lattices = setup.rescore or setup.cache or setup.adapt or setup.grammar or setup.reject_below
    require(options.lattice_beam or not needs_lattices, "This needs lattices. Set a lattice beam above 0.")
    require(setup.lm is None or setup.grammar is None, "Give a language model or a grammar, not both.")
    model = load_acoustic(setup.model)
    _refuse_what_cannot_apply(setup, model, chosen := chosen_settings(options))
    scorer, options = scorer_of(model), suited_options(options, _settings(model, bool(setup.grammar)))
    adapter = profile = None
    adapts = setup.adapt or (options.may_adapt and options.lattice_beam and type(model) is GaussianModel)
    if (adapts or setup.profile) and isinstance(model, GaussianModel) and isinstance(scorer, GaussianScorer):
        adapter = Adapter(model, scorer)
        scorer = adapter.scorer(profile := adapter.opened(setup.profile) if setup.profile else None)

    grammar = setup.grammar
    grammar = grammar if grammar is None or isinstance(grammar, Grammar) else read_grammar(grammar)
    given, class_words = with_new_members(grammar or load_lm_to_decode(setup.lm), new_words)
    lexical = Lexical(model, setup.dictionary, new_words.pronunciations)
    require(not (setup.learn_words and given.is_grammar), "A grammar cannot learn words. Edit the grammar.")

    def with_words(learnt: tuple[str, ...]) -> tuple[LanguageModel, FirstPass]:
        boosts = {(word,): DEFAULT_BOOST for word in learnt} | new_words.boosts.get(None, {})
        language, added = with_new_words(given, replace(new_words, boosts={None: boosts}))
        automaton, own = language.automaton(), options
        to_guess = automaton.vocabulary if setup.guess_pronunciations else [*class_words, *added]
        graph = lexical.graph(automaton, to_guess, not language.is_grammar and own.unknown_penalty > -math.inf)
        if graph.spells_unknown and "beam" not in chosen:  # such a word pays its whole penalty at its first letter
            own = replace(own, beam=own.beam + _UNKNOWN_BEAM * min(max(-own.unknown_penalty, 0), 20))
        if not (grammar or setup.reject_below):
            return language, FirstPass(scorer, graph, own)
        judge = GreedyJudge() if isinstance(model, CtcModel) else PhoneLoopJudge(model, scorer, own)
        least = REJECT_BELOW if setup.reject_below is None else setup.reject_below
        return language, GrammarPass(scorer, graph, own, judge, least)

    (language, first_pass), adaptation = with_words(()), None
    if adapts and adapter:
        adaptation = Adaptation(adapter, first_pass, PhonePronouncer(lexical.entries, model.hmms), profile, setup.adapt)
    finisher = Finisher(_second_pass(setup, language), given if gives_tags(given) else None)
    learner = WordLearner(first_pass, lambda learnt: with_words(learnt)[1]) if setup.learn_words else None
    return Pipeline(adaptation, first_pass, finisher, learner)


def _refuse_what_cannot_apply(setup: Setup, model: ScoreModel, chosen: Mapping[str, float]) -> None:
    for name, value in ("adapt", setup.adapt), ("profile", setup.profile):
        require(not value or type(model) is GaussianModel, f"Only Gaussians can be adapted. Leave out {option(name)}.")
    is_ctc = isinstance(model, CtcModel)
    for name in chosen.keys() & ({"silence_penalty", "noise_penalty"} if is_ctc else {"unknown_penalty"}):
        kind = "does not apply to" if is_ctc else "applies only to"
        raise VinsaError(f"{option(name.replace('_', '-'))} {kind} a CTC model. Leave it out.")


def _settings(model: ScoreModel, for_grammar: bool) -> Mapping[str, float]:
    if not for_grammar:
        return model.search_settings
    if isinstance(model, CtcModel):
        return {**model.search_settings, **CTC_GRAMMAR_SETTINGS}
    return {**GRAMMAR_SETTINGS, **model.search_settings}


def _second_pass(setup: Setup, first_model: LanguageModel) -> SecondPass:
    given = setup.rescore
    second = given if isinstance(given, SecondPass) else SecondPass(None if given is None else load_lm_to_decode(given))
    require(
        not (setup.cache and second.islands), "Island-driven rescoring needs a grammar as its model, with no cache."
    )
    return replace(second, model=with_cache(second.model or first_model)) if setup.cache else second
