"""How a model's words are pronounced or spelled, from the dictionary, the user's own entries and guesses."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache, cached_property

import numpy as np

from acoustic.model import ScoreModel
from acoustic.neural.hama_model import HamaModel
from acoustic.neural.model import CtcModel
from decoder.ctc_lexicon import Speller
from decoder.dictionary import Dictionary, make_dictionary
from decoder.graphs import SearchGraph, ctc_graph, hmm_graph
from decoder.letter_to_sound import LetterToSound
from decoder.pronouncer import PhonePronouncer, Pronouncer, TokenPronouncer
from lm.automaton import Automaton
from lm.text.script import Written, read_script
from vinsa.models.defaults import UNPRONOUNCED_WORDS
from vinsa.models.loading import load_dictionary, load_guesser
from vinsa.models.neural_spellings import with_own_spellings
from vinsa.models.new_words import with_guesses
from vinsa_support.errors import StrPath


class Lexical:
    def __init__(
        self, model: ScoreModel, dictionary: StrPath | Dictionary | None, overrides: dict[str, list[list[str]]]
    ) -> None:
        self._model, self._overrides, self._is_own = model, overrides, bool(dictionary or model.dictionary)
        self.by_letters = isinstance(model, CtcModel) and not (self._is_own or model.tokens.english_phones)
        self._listed = make_dictionary({}) if self.by_letters else load_dictionary(dictionary, model)
        self.entries = self._listed.with_entries(overrides)

    @cached_property
    def _guesser(self) -> LetterToSound:
        return load_guesser(self._listed if self._is_own else None)

    def graph(self, lm: Automaton, to_guess: Iterable[str], spells_unknown: bool) -> SearchGraph:
        model = self._model
        self.learn(to_guess)
        if not isinstance(model, CtcModel):
            return hmm_graph(lm, self.entries, model.hmms, model.noises, UNPRONOUNCED_WORDS)
        speller = self.speller(words_by_frequency(lm))
        return ctc_graph(lm, speller, spells_unknown and self.by_letters, UNPRONOUNCED_WORDS)

    def learn(self, words: Iterable[str]) -> None:
        """Guess those that the dictionary lacks."""
        if not self.by_letters:
            self.entries = with_guesses(self.entries, words, lambda: self._guesser)

    def read(self, texts: Iterable[str], english: bool) -> tuple[list[list[Written]], Pronouncer]:
        """Transcripts as they may be spoken, with what pronounces them. Unknown words are guessed, and listed once."""
        is_known = cache(
            lambda word: word.replace("'", "").isalpha() if self.by_letters else self.entries.find([word])[0] >= 0
        )
        scripts = [read_script(text, is_known, english) for text in texts]
        counts = Counter(
            word for script in scripts for piece in script for reading in piece.readings for word in reading
        )
        self.learn(counts)
        if isinstance(self._model, CtcModel):
            return scripts, TokenPronouncer(self.speller([word for word, _ in counts.most_common()]))
        return scripts, PhonePronouncer(self.entries, self._model.hmms, self._model.noises)

    def speller(self, likeliest_first: Iterable[str]) -> Speller:
        model = self._model
        assert isinstance(model, CtcModel)
        if self.by_letters:
            return Speller(model.tokens, None, self.entries if self._overrides else None)
        if isinstance(model, HamaModel):
            wanted = [word for word in likeliest_first if word not in self._overrides]
            return Speller(model.tokens, with_own_spellings(self.entries, model, wanted))
        return Speller(model.tokens, self.entries)


def words_by_frequency(lm: Automaton) -> Iterator[str]:
    """Nothing is computed until the first is asked for, and most models never ask."""
    yield from map(lm.vocabulary.words.__getitem__, np.argsort(-lm.word_frequencies(), kind="stable").tolist())
