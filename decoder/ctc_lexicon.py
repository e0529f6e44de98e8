"""Spelling a vocabulary in the bytes that a CTC model's tokens spell: by its letters, or through a dictionary."""

import unicodedata
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from acoustic.neural.tokens import MAY, MUST, Tokens, code_of, spelling_of
from decoder.dictionary import MAX_PRONUNCIATION_PHONES, Dictionary, make_dictionary
from decoder.lexicon import Lexicon, build_lexicon, model_phones
from lm.text.abbreviations import WRITTEN_FORMS
from lm.text.vocabulary import Vocabulary
from vinsa_support.arrays import spread

NO_SOUND, ANY_LETTERS, SYMBOLS = 253, 254, 255  # no token spells the first two: silence, and a word that the LM lacks
_NAMES = tuple(f"byte {number:02X}." for number in range(SYMBOLS))
_SAMPLED_WORDS = 5000
_PIECE_SHARE = 0.8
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
        self.next_opens = [tokens.next_opens(name) for name in tokens.names]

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
        spelled = spelled.with_entries(self._abbreviated(spelled))
        if self.tokens.have_bytes:
            spelled = spelled.with_entries(self._composed_variants(words, spelled))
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

    def _abbreviated(self, spelled: Dictionary) -> dict[str, list[list[str]]]:
        """Return words such as `saint` with a further spelling, as models write them."""
        forms = self._by_letters(list(WRITTEN_FORMS.values()))
        entries = spelled.find(list(WRITTEN_FORMS)).tolist()
        return {
            spelled.words[entry]: list(map(list, [*spelled.pronunciations(word), *forms.pronunciations(form)]))
            for (word, form), entry in zip(WRITTEN_FORMS.items(), entries, strict=True)
            if entry >= 0
        }

    def _composed_variants(self, words: Sequence[str], spelled: Dictionary) -> dict[str, list[list[str]]]:
        """Return accented words with a further spelling in composed Unicode, whose bytes models learn."""
        variants = {}
        for word in words:
            composed = (
                b"" if word.isascii() else unicodedata.normalize("NFC", spelling_of(word)).encode(errors="replace")
            )
            if 0 < len(composed) <= MAX_PRONUNCIATION_PHONES:
                variants[word] = [*map(list, spelled.pronunciations(word)), [_NAMES[byte] for byte in composed]]
        return variants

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


class PieceSpeller(Speller):
    """For a language model over the acoustic model's own tokens, each of which it takes as one word."""

    def __init__(self, tokens: Tokens) -> None:
        super().__init__(tokens, None)
        self.meanings = [meaning and (MUST, code_of(column)) for column, meaning in enumerate(self.meanings)]
        self.next_opens = [MAY] * len(tokens.names)

    def _entries(self, words: Sequence[str]) -> Dictionary:
        columns = piece_columns(self.tokens, words)
        return make_dictionary({word: [[_NAMES[byte] for byte in code_of(columns[word])]] for word in columns})


def piece_columns(tokens: Tokens, words: Sequence[str]) -> dict[str, int]:
    """Return the column of each word that is a token's name, in that case or else in any."""
    exact = {name: column for column, name in enumerate(tokens.names) if tokens.written_meanings[column]}
    folded = {name.lower(): column for name, column in exact.items()}
    found = {word: exact.get(word, folded.get(word.lower())) for word in words}
    return {word: column for word, column in found.items() if column is not None}


def is_over_pieces(vocabulary: Vocabulary, tokens: Tokens) -> bool:
    """Return whether a model's words are tokens: nearly all are, and some have a piece's mark or are the separator."""
    words = [word for word in vocabulary.words[:_SAMPLED_WORDS] if word not in ("<s>", "</s>", "<unk>")]
    columns = piece_columns(tokens, words)
    has_marks = any(tokens.printed(column) != tokens.names[column].encode() for column in columns.values())
    return has_marks and len(columns) >= _PIECE_SHARE * len(words)


_NUMBERS = {name: number for number, name in enumerate(_NAMES)}
