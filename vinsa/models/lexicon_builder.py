"""The pronunciations of one run: the dictionary's, the user's own entries, and guesses for the rest."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from functools import cache, partial
from itertools import compress

import numpy as np

from decoder.dictionary import MAX_PRONUNCIATION_PHONES, Dictionary, make_dictionary
from lm.model import LanguageModel
from lm.text.reading_aloud import usual_reading
from lm.text.vocabulary import is_mark
from vinsa.models.loading import load_dictionary, load_guesser
from vinsa_support.errors import StrPath, option, require, some_of, warn
from vinsa_support.limits import limit
from vinsa_support.parallel.threads import checkpoint

_MANY_WORDS = 20_000  # from which a vocabulary might as well have the whole dictionary
_MOST_SHOWN = 20
_MOST_LETTERS = 2_000_000  # that are guessed at once
Entries = dict[str, list[list[str]]]


class LexiconBuilder:
    def __init__(self, dictionary: StrPath | Dictionary | None, overrides: Entries, needs_dictionary: bool) -> None:
        self.by_letters = not (needs_dictionary or dictionary)
        self.listed = make_dictionary({}) if self.by_letters else load_dictionary(dictionary)
        self._guesser = cache(partial(load_guesser, self.listed if dictionary else None))
        self.printed = self.listed.printed
        self.may_store = True  # whether its words may be kept on the disk, as a caller's may not
        self._start_from(overrides)

    def with_overrides(self, overrides: Entries, may_store: bool) -> "LexiconBuilder":
        """Return a builder for another language, which shares the dictionary and the guesser."""
        other = copy(self)
        other.may_store = may_store
        other._start_from(overrides)
        return other

    def _start_from(self, overrides: Entries) -> None:
        self.overrides = overrides
        self.passed_over = frozenset[str]()  # the words that are searched for, but never given
        self._added = dict(overrides)
        self._added_words = {word.casefold() for word in overrides}

    def entries(self, words: Sequence[str] | None = None) -> Dictionary:
        """Return a dictionary that has all that is known of these words, or by default of any."""
        listed = self.listed if words is None or len(words) > _MANY_WORDS else self.listed.only(words)
        return listed.with_entries(self._added)

    def lacking(self, words: Iterable[str]) -> list[str]:
        """Return the words that have no pronunciation yet. Marks such as `<unk>` and `[noise]` need none."""
        if self.by_letters:
            return []
        wanted = [word for word in dict.fromkeys(words) if not is_mark(word)]
        unlisted = compress(wanted, self.listed.find(wanted) < 0)
        return [word for word in unlisted if word.casefold() not in self._added_words]

    def guess(self, words: Iterable[str]) -> None:
        """Guess the words that the dictionary lacks, and list the guesses in the form that corrects them."""
        lacking = self.lacking(words)
        letters = sum(map(len, lacking))
        require(
            letters <= limit(_MOST_LETTERS, _MOST_LETTERS // 12),
            f"The {len(lacking):,} words that the dictionary lacks are too many to guess. Shorten the lists.",
        )
        guesses = {word: phones for word in lacking if (phones := self._guessed(word))}
        self._added |= {word: [phones] for word, phones in guesses.items()}
        self._added_words |= {word.casefold() for word in guesses}
        if guesses:
            lines = some_of((f"{word} = {' '.join(phones)}" for word, phones in guesses.items()), _MOST_SHOWN)
            warn(f"These pronunciations are guessed: {lines}. To correct one, put it in the file of {option('words')}.")

    def _guessed(self, word: str) -> list[str]:
        """Return the phones of a word. One such as `dc10` or `San_José` is read aloud in parts, which may be listed."""
        checkpoint()
        parts = [word] if word.isascii() and word.isalpha() else usual_reading(word.replace("_", " "))
        listed = [self.listed.pronunciations(part) for part in parts]
        if not any(listed) and (whole := self._guesser().guess(word)):
            return list(whole)
        each = [known[0] if known else self._guesser().guess(part) for part, known in zip(parts, listed, strict=True)]
        phones = [phone for part in each for phone in part]
        return phones if all(each) and len(phones) <= MAX_PRONUNCIATION_PHONES else []

    def is_known(self, word: str) -> bool:
        if self.by_letters:
            return word.replace("'", "").isalpha()
        return word.casefold() in self._added_words or bool(self.listed.find([word])[0] >= 0)


def words_by_frequency(lm: LanguageModel) -> Iterator[str]:
    """Yield a model's words, commonest first. Nothing is computed until the first is asked for."""
    yield from map(lm.vocabulary.words.__getitem__, np.argsort(-lm.word_frequencies(), kind="stable").tolist())
