"""The pronunciations of one run: the dictionary's, the user's own entries, and guesses for the rest."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from decoder.dictionary import Dictionary, make_dictionary
from decoder.letter_to_sound import LetterToSound
from decoder.pronouncer import Pronouncer
from lm.automaton import Automaton
from lm.text.script import Written, read_script
from vinsa.models.loading import load_dictionary, load_guesser
from vinsa.models.new_words import with_guesses
from vinsa_support.errors import StrPath

if TYPE_CHECKING:
    from vinsa.families.family import Family


class LexiconBuilder:
    def __init__(
        self, family: "Family", dictionary: StrPath | Dictionary | None, overrides: dict[str, list[list[str]]]
    ) -> None:
        self._family = family
        self._has_other_dictionary = bool(dictionary or family.model.dictionary)
        self.overrides = overrides
        self.by_letters = not (family.needs_dictionary or self._has_other_dictionary)
        self._listed = make_dictionary({}) if self.by_letters else load_dictionary(dictionary, family.model)
        self.entries = self._listed.with_entries(overrides)

    @cached_property
    def _guesser(self) -> LetterToSound:
        return load_guesser(self._listed if self._has_other_dictionary else None)

    def guess(self, words: Iterable[str]) -> None:
        """Add a guessed pronunciation for each of the words that the dictionary lacks."""
        if not self.by_letters:
            self.entries = with_guesses(self.entries, words, lambda: self._guesser)

    def read(self, texts: Iterable[str], english: bool) -> tuple[list[list[Written]], Pronouncer]:
        """Return the transcripts as they may be spoken, and their pronouncer. Unknown words are guessed."""
        is_known = cache(self._is_known)
        scripts = [read_script(text, is_known, english, self.by_letters) for text in texts]
        readings = (reading for script in scripts for piece in script for reading in piece.readings)
        counts = Counter(word for reading in readings for word in reading)
        self.guess(counts)
        return scripts, self._family.pronouncer(self, [word for word, _ in counts.most_common()])

    def _is_known(self, word: str) -> bool:
        if self.by_letters:
            return word.replace("'", "").isalpha()
        return bool(self.entries.find([word])[0] >= 0)


def words_by_frequency(lm: Automaton) -> Iterator[str]:
    """Yield a model's words, commonest first. Nothing is computed until the first is asked for."""
    yield from map(lm.vocabulary.words.__getitem__, np.argsort(-lm.word_frequencies(), kind="stable").tolist())
