"""The pronunciations of one run: the dictionary's, the user's own entries, and guesses for the rest."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from decoder.dictionary import Dictionary, make_dictionary
from decoder.letter_to_sound import LetterToSound
from lm.automaton import Automaton
from vinsa.models.loading import load_dictionary, load_guesser
from vinsa.models.new_words import with_guesses
from vinsa_support.errors import StrPath


class LexiconBuilder:
    def __init__(
        self, dictionary: StrPath | Dictionary | None, overrides: dict[str, list[list[str]]], needs_dictionary: bool
    ) -> None:
        self._has_other_dictionary = bool(dictionary)
        self.overrides = overrides
        self.by_letters = not (needs_dictionary or dictionary)
        self._listed = make_dictionary({}) if self.by_letters else load_dictionary(dictionary)
        self.entries = self._listed.with_entries(overrides)

    @cached_property
    def _guesser(self) -> LetterToSound:
        return load_guesser(self._listed if self._has_other_dictionary else None)

    def guess(self, words: Iterable[str]) -> None:
        """Add a guessed pronunciation for each of the words that the dictionary lacks."""
        if not self.by_letters:
            self.entries = with_guesses(self.entries, words, lambda: self._guesser)

    def is_known(self, word: str) -> bool:
        if self.by_letters:
            return word.replace("'", "").isalpha()
        return bool(self.entries.find([word])[0] >= 0)


def words_by_frequency(lm: Automaton) -> Iterator[str]:
    """Yield a model's words, commonest first. Nothing is computed until the first is asked for."""
    yield from map(lm.vocabulary.words.__getitem__, np.argsort(-lm.word_frequencies(), kind="stable").tolist())
