"""Spelling a vocabulary in the bytes that a CTC model's tokens spell: by its letters, or through a dictionary."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from acoustic.neural.tokens import Tokens, spelling_of
from decoder.dictionary import MAX_PRONUNCIATION_PHONES, Dictionary
from decoder.lexicon import Lexicon, build_lexicon, model_phones
from lm.text.vocabulary import Vocabulary
from vinsa_support.arrays import spread

NO_SOUND, ANY_LETTERS, SYMBOLS = 253, 254, 255  # no token spells the first two: silence, and a word that the LM lacks
_NAMES = tuple(f"byte {number:02X}." for number in range(SYMBOLS))
_OPTIONAL_MARKS = "-_'"


class Speller:
    """With no `dictionary`, words are spelled by their letters. `overrides` go before either."""

    def __init__(self, tokens: Tokens, dictionary: Dictionary | None, overrides: Dictionary | None = None) -> None:
        self.tokens = tokens
        self._dictionary = dictionary
        self._overrides = overrides
        listed = set(dictionary.phone_names if dictionary else ())
        # A dictionary in the model's own phones may tell apart what CMUdict does not.
        self._english = bool(tokens.english_phones and listed - set(tokens.names) - {"|"})
        self.by_letters = dictionary is None
        self.meanings = tokens.meanings(not self.by_letters and not tokens.are_pieces, self._english)

    def lexicon(self, vocabulary: Vocabulary, spells_unknown: bool, unreported: Sequence[str] = ()) -> Lexicon:
        noises = {"<unk>": [ANY_LETTERS]} if spells_unknown else {}
        return build_lexicon(vocabulary, self._entries(vocabulary.words), _NAMES, NO_SOUND, noises, unreported)

    def spellings(self, word: str) -> list[bytes]:
        """Return those of a word's spellings that the tokens can write."""
        entries = self._entries([word]) if self.by_letters else self._listed
        found = ([_NUMBERS.get(name) for name in variant] for variant in entries.pronunciations(word))
        return list(dict.fromkeys(bytes(spelling) for spelling in found if None not in spelling))  # type: ignore[arg-type]

    def _entries(self, words: Sequence[str]) -> Dictionary:
        if not self.by_letters:
            return self._listed
        spelled = self._by_letters(words)
        if self._overrides is None:
            return spelled
        overrides = self._in_bytes(self._overrides)
        return spelled.with_entries({word: list(map(list, overrides.pronunciations(word))) for word in overrides.words})

    @cached_property
    def _listed(self) -> Dictionary:
        assert self._dictionary
        return self._in_bytes(self._dictionary)

    @cached_property
    def _alphabet(self) -> bytes:
        return bytes(sorted(set(b"".join(meaning[1] for meaning in self.meanings if meaning))))

    def _by_letters(self, words: Sequence[str]) -> Dictionary:
        """Return a dictionary that spells each word by its letters.

        A word with a letter that no token has is left out.
        """
        dropped = bytes(mark for mark in _OPTIONAL_MARKS.encode() if mark not in self._alphabet)
        spellings = spelling_of("\n".join(words)).encode(errors="replace").translate(None, dropped).split(b"\n")
        usable = {
            word: spelling
            for word, spelling in zip(words, spellings, strict=True)
            if 0 < len(spelling) <= MAX_PRONUNCIATION_PHONES and not spelling.translate(None, self._alphabet)
        }
        first_byte = np.cumsum([0, *map(len, usable.values())], dtype=np.int32)
        spelled = np.frombuffer(b"".join(usable.values()), np.uint8).astype(np.int32)
        return Dictionary(list(usable), list(_NAMES), np.arange(len(usable) + 1, dtype=np.int32), first_byte, spelled)

    def _in_bytes(self, dictionary: Dictionary) -> Dictionary:
        """Return the dictionary with its phones spelled in bytes.

        A phone that is no token keeps its name, to be reported.
        """
        names = list(_NAMES)
        columns = model_phones(dictionary.phone_names, self.tokens.names).tolist()
        english = {phone: self.tokens.names.index(name) for name, phone in self.tokens.english_phones.items()}
        parts: list[Sequence[int]] = []
        for phone, column in zip(dictionary.phone_names, columns, strict=True):
            if phone not in self.tokens.names:
                column = english.get(phone.upper().rstrip("012"), column)
            if column >= 0 and (meaning := self.meanings[column]):
                parts.append(meaning[1])
            elif phone == "|":  # flashlight's lexicons end each word with it
                parts.append(b"")
            else:
                parts.append([len(names)])
                names.append(phone)
        lengths = np.array([len(part) for part in parts])
        places, _ = spread((np.cumsum(lengths) - lengths)[dictionary.phones], lengths[dictionary.phones])
        spelled = np.array([byte for part in parts for byte in part], np.int32)[places]
        first_byte = np.append(0, np.cumsum(lengths[dictionary.phones]))[dictionary.first_phone]
        kept = np.diff(first_byte) > 0  # a pronunciation of separators alone is none
        first_variant = np.append(0, np.cumsum(kept))[dictionary.first_variant].astype(np.int32)
        return Dictionary(
            dictionary.words, names, first_variant, np.append(0, first_byte[1:][kept]).astype(np.int32), spelled
        )


_NUMBERS = {name: number for number, name in enumerate(_NAMES)}
