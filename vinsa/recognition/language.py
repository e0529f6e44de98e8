"""What may be said: the parts that a user names, read once, and the one model that they make."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

from lm.automaton import Automaton
from lm.boosting import with_bonus
from lm.building.flat import flat_model
from lm.building.limiting import limited
from lm.grammar.files import read_rules, starting_from
from lm.grammar.model import Grammar
from lm.grammar.rules import GARBAGE, PHRASES, RuleSet
from lm.model import LanguageModel, Lists
from lm.text.respelling import respelling_for
from lm.text.selection import read_word_list
from lm.text.vocabulary import Phrase, Vocabulary, is_mark
from vinsa.families import Family
from vinsa.models.defaults import english_lm, load_lm_to_decode, with_classes
from vinsa.models.general_mixture import with_general_english
from vinsa.models.lexicon_builder import LexiconBuilder, words_by_frequency
from vinsa.models.lists import is_phrase_file, read_list, spoken_forms
from vinsa.models.new_words import DEFAULT_BOOST, NewWords, read_new_words, with_new_members, with_new_words
from vinsa.options import LanguageOptions
from vinsa_support.errors import VinsaError, option, require, some_of
from vinsa_support.files.text import is_jsgf_text

_MOST_GUESSES = 10_000
_HESITATIONS = "um", "uh", "er", "hmm"
_HESITATION_SCORE = -14.0  # log probabilities
_GARBAGE_SCORE = -8.0
_GARBAGE_WORDS = 1500  # the commonest in English, which together come near to any other


@dataclass(frozen=True)
class UnfilledGrammar:
    """A grammar's rules, which may need lists before they allow any sentence. It answers as a model does."""

    rules: RuleSet
    phrases: Sequence[str] = ()  # if it is only a list of them
    is_grammar = True

    @property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.rules.words)

    def takes_list(self, name: str) -> bool:
        return self.rules.mentions(name)

    def with_lists(self, lists: Lists) -> Grammar:
        rules = self.rules.with_lists(lists)
        empty = [name for name, entries in lists.items() if not entries]
        require(
            not empty or rules.useful().rules, f"The list {some_of(empty)} is empty, so the grammar allows no sentence."
        )
        return Grammar(rules)


@dataclass(frozen=True)
class LanguageParts:
    source: LanguageModel | UnfilledGrammar | None = None  # None is no constraint
    new_words: NewWords = field(default_factory=NewWords)
    lists: Mapping[str, list[str]] = field(default_factory=dict)
    vocabulary: list[str] | None = None

    @property
    def is_grammar(self) -> bool:
        return bool(self.source and self.source.is_grammar)

    def has_place_for(self, name: str) -> bool:
        """Return whether a list of this name would fill a rule or a class."""
        return bool(self.source and self.source.takes_list(name))

    def as_options(self) -> dict[str, Any]:
        """Return the options that give the lists and the words in use, which several changes may have gathered."""
        options: dict[str, Any] = {
            "lists": {name: each for name, each in self.lists.items() if self.has_place_for(name)}
        }
        if self.is_grammar:
            listed = self.new_words.pronunciations.items()
            options["words"] = [f"{word} = {' '.join(phones)}" for word, variants in listed for phones in variants]
            options["vocabulary"] = None
        return options


def read_language(
    options: LanguageOptions, family: Family, earlier: LanguageParts | None = None, changed: Collection[str] = ()
) -> LanguageParts:
    """Return the parts that the options name. Given `earlier` ones, only those that have `changed` are read.

    An earlier part that a new LM or grammar has no use for is kept for a later one.
    """
    parts = earlier or LanguageParts()

    def is_new(*names: str) -> bool:
        return earlier is None or any(name in changed for name in names)

    lists = {}
    if is_new("lists") and options.lists:
        lists = {name.strip("<>[]"): read_list(entries, f"The list {name}") for name, entries in _named(options.lists)}
    parts = replace(parts, lists={**parts.lists, **lists})
    if is_new("lm", "grammar", "no_lm", "rule", "classes"):
        parts = replace(parts, source=_source(options, family, parts.lists))
    if is_new("words"):
        parts = replace(parts, new_words=read_new_words(options.words or ()))
        require(not (parts.is_grammar and parts.new_words.boosts), "Words cannot be added to a grammar. Edit it.")
    if is_new("vocabulary") and options.vocabulary is not None:
        require(not parts.is_grammar, f"A grammar has its own words. Leave out {option('vocabulary')}.")
        parts = replace(parts, vocabulary=read_word_list(options.vocabulary))
        require(parts.vocabulary, "The vocabulary has no words. Give some.")
    unplaced = [name for name in lists if not parts.has_place_for(name)]
    require(
        not unplaced, f"No rule of the grammar or class of the LM is named {some_of(unplaced)}. Check the list's name."
    )
    return parts


def _named(lists: Mapping[Any, Any]) -> Iterable[tuple[str, Any]]:
    require(all(isinstance(name, str) for name in lists), "Each list needs a name that is text.")
    return lists.items()


def _source(options: LanguageOptions, family: Family, lists: Collection[str]) -> LanguageModel | UnfilledGrammar | None:
    grammar = options.grammar
    if grammar is None:
        if options.no_lm or (options.lm is None and not family.takes_english_lm()):
            return None
        return with_classes(load_lm_to_decode(options.lm), options.classes, options.lm)
    if isinstance(grammar, Grammar):
        require(not options.rule, "This grammar is already read. Choose its rule with lm.read_grammar(rule=).")
        return grammar
    if isinstance(grammar, str | os.PathLike) and (is_jsgf_text(grammar) or not is_phrase_file(grammar)):
        rules, _ = read_rules(grammar, supplied=lists)
        return UnfilledGrammar(starting_from(rules, options.rule))
    require(not options.rule, f"A list of phrases has no rules. Leave out {option('rule')}.")
    phrases = read_list(grammar, "The grammar")
    require(phrases, "The grammar has no phrases. Give some.")
    return UnfilledGrammar(RuleSet(PHRASES, []), phrases)


class Language:
    """Makes the model of the first pass, and makes it again whenever a session has learnt new words."""

    def __init__(self, parts: LanguageParts, options: LanguageOptions, lexicon: LexiconBuilder) -> None:
        self._parts = parts
        self._options = options
        self._lexicon = lexicon
        self.listed = self._listed_model()  # which gives the tags and the classes
        self._backed = (
            with_general_english(self.listed, options.general_weight) if options.general_weight else self.listed
        )

    def model(self, learnt: tuple[str, ...] = ()) -> LanguageModel:
        """Return the model with the user's words and the learnt ones, whose pronunciations are guessed if need be."""
        model = self._backed
        added: list[str] = []
        if not model.is_grammar:
            boosts = {(word,): DEFAULT_BOOST for word in learnt} | self._parts.new_words.boosts.get(None, {})
            model, added = self._with_words(model, boosts)
        self._lexicon.guess([*added, *self._to_guess(model)])
        return model

    def _to_guess(self, model: LanguageModel) -> list[str]:
        """Return the model's words that are worth a guess. Those of the general LM are not the user's own."""
        options = self._options
        if options.guess_pronunciations is not None:
            return model.vocabulary.words if options.guess_pronunciations else []
        is_general = not (options.grammar or options.no_lm) and options.lm in (None, "en-us", Path("en-us"))
        has_dictionary = getattr(options, "dictionary", None) is not None
        if is_general and not has_dictionary:
            return []
        lacking = self._lexicon.lacking(model.vocabulary)
        if options.grammar:
            return lacking
        if has_dictionary and 2 * len(lacking) > len(model.vocabulary):
            raise VinsaError(
                f"The dictionary lacks {len(lacking):,} of the LM's {len(model.vocabulary):,} words. To add "
                f"pronunciations to the usual ones, give them as {option('words')}. To recognise only the "
                f"dictionary's words, give it as {option('vocabulary')} too."
            )
        if len(lacking) <= _MOST_GUESSES:
            return lacking
        return list(islice(filter(set(lacking).__contains__, words_by_frequency(model)), _MOST_GUESSES))

    def for_search(self, model: LanguageModel, listed_word_bonus: float) -> tuple[Automaton, frozenset[str]]:
        """Return a model's automaton, and the words of it that results leave out: hesitations, and any garbage."""
        if not isinstance(model, Grammar):
            boosts = self._parts.new_words.boosts.get(None, {})
            listed = [phrase[0] for phrase, boost in boosts.items() if len(phrase) == 1 and boost > 1]
            if listed and listed_word_bonus:
                listed = [word for word in model.vocabulary.in_own_case(listed) if word in model.vocabulary]
                return with_bonus(model.automaton(), listed, listed_word_bonus), frozenset()
            return model.automaton(), frozenset()
        from lm.grammar.finite_state import with_loops  # imports scipy, which decoding with an n-gram does without

        own = {word.casefold() for word in model.vocabulary}

        def usable(words: Iterable[str]) -> list[str]:
            return [word for word in words if word not in own and not is_mark(word) and self._lexicon.is_known(word)]

        garbage = []
        if GARBAGE in model.rules.by_head:
            garbage = usable(islice(words_by_frequency(english_lm()), _GARBAGE_WORDS))
            require(garbage, "<GARBAGE> needs a dictionary of English. Leave it out.")
            model = Grammar(model.rules.with_garbage(garbage, _GARBAGE_SCORE))
        hesitations = usable(_HESITATIONS)
        self._lexicon.passed_over = frozenset([*garbage, *hesitations])
        return with_loops(model.automaton(), hesitations, _HESITATION_SCORE), self._lexicon.passed_over

    def _with_words(self, model: LanguageModel, boosts: dict[Phrase, float]) -> tuple[LanguageModel, list[str]]:
        normalize = self._options.normalize
        if self._parts.vocabulary is None:
            return with_new_words(model, boosts, normalize)
        respelled = respelling_for(model.vocabulary, normalize)
        allowed = [word for entry in self._parts.vocabulary for word in respelled((entry,))]
        lacking = {(word,): DEFAULT_BOOST for word in allowed if word not in model.vocabulary}
        model, added = with_new_words(model, lacking | boosts, normalize)
        allowed += [*added, *self.listed.member_words(only_of_lists=True)]
        return limited(model.automaton(), allowed), allowed

    def _listed_model(self) -> LanguageModel:
        source = self._parts.source
        if source is None:
            added = [word for phrase in self._parts.new_words.boosts.get(None, {}) for word in phrase]
            source = flat_model([*self._lexicon.entries().words, *added])
        lists = {name: entries for name, entries in self._parts.lists.items() if source.takes_list(name)}
        if phrases := getattr(source, "phrases", ()):
            lists[PHRASES] = list(phrases)
        in_case = source.vocabulary.in_own_case if lists else list
        model = source.with_lists({name: spoken_forms(each, self._lexicon, in_case) for name, each in lists.items()})
        if isinstance(model, Grammar):
            return self._read_aloud(model)
        if self._options.classes:
            self._lexicon.guess(model.member_words())
        model, class_words = with_new_members(model, self._parts.new_words, self._options.normalize)
        self._lexicon.guess(class_words)
        return model

    def _read_aloud(self, grammar: Grammar) -> Grammar:
        """Return a grammar whose numerals and other written words are said as they would be in a list."""
        written = [
            word
            for word in grammar.rules.words
            if not (word.isalpha() or is_mark(word) or self._lexicon.is_known(word))
        ]
        written = [word for word in written if any(map(str.isalnum, word)) and "_" not in word]
        if not written or self._options.normalize is False:
            return grammar
        return Grammar(
            grammar.rules.with_readings(spoken_forms(written, self._lexicon, grammar.vocabulary.in_own_case))
        )
