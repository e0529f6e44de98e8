"""The pronunciations of one run: the dictionary's, the user's own entries, and guesses for the rest."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from functools import cache, partial
from itertools import compress

import numpy as np

from decoder.dictionary import Dictionary, make_dictionary
from lm.automaton import Automaton
from lm.text.vocabulary import BEGIN_WORD, END_WORD, UNKNOWN_WORD
from vinsa.models.loading import load_dictionary, load_guesser
from vinsa_support.errors import StrPath, option, warn

_MANY_WORDS = 20_000  # from which a vocabulary might as well have the whole dictionary
_MOST_SHOWN = 20
Entries = dict[str, list[list[str]]]


class LexiconBuilder:
    def __init__(self, dictionary: StrPath | Dictionary | None, overrides: Entries, needs_dictionary: bool) -> None:
        self.by_letters = not (needs_dictionary or dictionary)
        self._listed = make_dictionary({}) if self.by_letters else load_dictionary(dictionary)
        self._guesser = cache(partial(load_guesser, self._listed if dictionary else None))
        self.printed = self._listed.printed
        self._start_from(overrides)

    def with_overrides(self, overrides: Entries) -> "LexiconBuilder":
        """Return a builder for another language, which shares the dictionary and the guesser."""
        other = copy(self)
        other._start_from(overrides)
        return other

    def _start_from(self, overrides: Entries) -> None:
        self.overrides = overrides
        self._added = dict(overrides)
        self._added_words = {word.casefold() for word in overrides}
        self._unguessable: set[str] = set()

    def entries(self, words: Sequence[str] | None = None) -> Dictionary:
        """Return a dictionary that has all that is known of these words, or by default of any."""
        listed = self._listed if words is None or len(words) > _MANY_WORDS else self._listed.only(words)
        extended = listed.with_entries(self._added)
        return extended.with_unguessable(self._unguessable) if self._unguessable else extended

    def guess(self, words: Iterable[str]) -> None:
        """Guess the words that the dictionary lacks, and list the guesses in the form that corrects them."""
        if self.by_letters:
            return
        wanted = [word for word in dict.fromkeys(words) if word not in (BEGIN_WORD, END_WORD, UNKNOWN_WORD)]
        unlisted = compress(wanted, self._listed.find(wanted) < 0)
        missing = [word for word in unlisted if word.casefold() not in self._added_words]
        guesses = {word: self._guesser().guess(word) for word in missing}
        self._unguessable |= {word for word, phones in guesses.items() if not phones}
        self._added |= {word: [list(phones)] for word, phones in guesses.items() if phones}
        self._added_words |= {word.casefold() for word, phones in guesses.items() if phones}
        _report_guesses([f"{word} = {' '.join(phones)}" for word, phones in guesses.items() if phones])

    def is_known(self, word: str) -> bool:
        if self.by_letters:
            return word.replace("'", "").isalpha()
        return word.casefold() in self._added_words or bool(self._listed.find([word])[0] >= 0)


def _report_guesses(lines: list[str]) -> None:
    if len(lines) > _MOST_SHOWN:
        lines = [*lines[:_MOST_SHOWN], f"and {len(lines) - _MOST_SHOWN:,} more, which `vinsa pronounce` shows"]
    if lines:
        heading = f"These pronunciations are guessed. To correct one, put its line in the file of {option('words')}:"
        warn("\n  ".join([heading, *lines]))


def words_by_frequency(lm: Automaton) -> Iterator[str]:
    """Yield a model's words, commonest first. Nothing is computed until the first is asked for."""
    yield from map(lm.vocabulary.words.__getitem__, np.argsort(-lm.word_frequencies(), kind="stable").tolist())
