"""Loading the models that a user names, and putting the pipeline together from them."""

from dataclasses import dataclass, replace

from acoustic.gmm.model import GaussianModel, GaussianScorer
from acoustic.model import ScoreModel
from acoustic.scorers import scorer_of
from decoder.dictionary import Dictionary
from decoder.lexicon import build_lexicon
from decoder.pronouncer import Pronouncer
from decoder.search.options import SearchOptions, suited_options
from lm.building.mixing import with_cache
from lm.grammar.files import read_grammar
from lm.grammar.model import Grammar
from lm.model import LanguageModel
from vinsa.models.defaults import UNPRONOUNCED_WORDS, load_lm
from vinsa.models.loading import load_acoustic, load_dictionary, load_guesser
from vinsa.models.new_words import WordSource, read_new_words, with_guesses, with_new_members, with_new_words
from vinsa.recognition.adaptation import Adaptation
from vinsa.recognition.first_pass import FirstPass
from vinsa.recognition.grammar_pass import GRAMMAR_SETTINGS, REJECT_BELOW, GrammarPass
from vinsa.recognition.pipeline import Finisher, Pipeline
from vinsa.recognition.rescoring import SecondPass
from vinsa.recognition.tagging import gives_tags
from vinsa_support.errors import StrPath, VinsaError, option, require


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


def assemble(setup: Setup) -> Pipeline:
    options, new_words = setup.options or SearchOptions(), read_new_words(setup.words or ())
    needs_lattices = setup.rescore or setup.cache or setup.adapt or setup.grammar or setup.reject_below
    require(options.lattice_beam or not needs_lattices, "This needs lattices. Set a lattice beam above 0.")
    require(setup.lm is None or setup.grammar is None, "Give a language model or a grammar, not both.")
    model = load_acoustic(setup.model)
    scorer, options = (
        scorer_of(model),
        suited_options(options, {**(GRAMMAR_SETTINGS if setup.grammar else {}), **model.search_settings}),
    )

    grammar = setup.grammar
    grammar = grammar if grammar is None or isinstance(grammar, Grammar) else read_grammar(grammar)
    given, class_words = with_new_members(grammar or load_lm(setup.lm), new_words)
    language, added = with_new_words(given, new_words)
    automaton, listed = language.automaton(), load_dictionary(setup.dictionary, model)
    entries = with_guesses(
        listed.with_entries(new_words.pronunciations),
        automaton.vocabulary if setup.guess_pronunciations else [*class_words, *added],
        lambda: load_guesser(listed if setup.dictionary or model.dictionary else None),
    )
    lexicon = build_lexicon(automaton.vocabulary, entries, model.hmms, model.noises, UNPRONOUNCED_WORDS)

    parts = model, scorer, lexicon, automaton, options
    reject_below = REJECT_BELOW if setup.reject_below is None else setup.reject_below
    rejects = grammar or setup.reject_below
    first_pass, adaptation = GrammarPass(*parts, reject_below) if rejects else FirstPass(*parts), None
    if setup.adapt:
        if not (isinstance(model, GaussianModel) and isinstance(scorer, GaussianScorer)):
            raise VinsaError(f"Only a model of Gaussians can be adapted. Leave out {option('adapt')}.")
        adaptation = Adaptation(model, scorer, first_pass, Pronouncer(entries, model.hmms.phones))
    return Pipeline(
        adaptation, first_pass, Finisher(_second_pass(setup, language), given if gives_tags(given) else None)
    )


def _second_pass(setup: Setup, first_model: LanguageModel) -> SecondPass:
    given = setup.rescore
    second = given if isinstance(given, SecondPass) else SecondPass(None if given is None else load_lm(given))
    require(
        not (setup.cache and second.islands), "Island-driven rescoring needs a grammar as its model, with no cache."
    )
    return replace(second, model=with_cache(second.model or first_model)) if setup.cache else second
