"""Pronouncing dictionaries in the CMU layout: `word PH ON ES`, with variants as `word(2)`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise, repeat, takewhile

import numpy as np

from vinsa_support.arrays import spread
from vinsa_support.errors import FileError, StrPath, some_of, warn
from vinsa_support.files.store import load_arrays, pack_words, save_arrays, unpack_words
from vinsa_support.files.text import clean_word, read_lines
from vinsa_support.type_checks import checks_types

MAX_PRONUNCIATION_PHONES = 255
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_COMMENT = re.compile(r"\s#(\s.*)?$")
_WITH_OUTPUT = re.compile(r"(\S+)\s+(?:[@:][-+\d.e]+\s+)?\[([^\[\]]*)\]\s+(?::[-+\d.e]+\s+)?([^\s\[].*)")
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_KIND = "dictionary"
_VERSION = 1
_ARRAYS = "first_variant", "first_phone", "phones"


@dataclass(frozen=True, eq=False)
class Dictionary:
    """Made by `read_dictionary`, to be given to a `Recognizer`. Its fields are internal."""

    words: list[str]
    phone_names: list[str]
    first_variant: np.ndarray  # int32[word + 1]
    first_phone: np.ndarray  # int32[variant + 1]
    phones: np.ndarray  # int32, into `phone_names`
    printed: Mapping[str, str] = field(default_factory=dict)  # by the folded word, where HTK's `[output]` gives one

    def pronunciations(self, word: str) -> list[tuple[str, ...]]:
        """Return the word's variants; none if it is not listed in any case.

        Args:
            word: The word to look up.
        """
        if (entry := self.find([word])[0]) < 0:
            return []
        bounds = self.first_phone[self.first_variant[entry] : self.first_variant[entry + 1] + 1]
        variants = (self.phones[start:stop].tolist() for start, stop in pairwise(bounds.tolist()))
        return [tuple(self.phone_names[phone] for phone in variant) for variant in variants]

    def find(self, words: Sequence[str]) -> np.ndarray:
        """Return each word's entry, else one that differs only in case or in Unicode form, else -1.

        Args:
            words: The words to look up.
        """
        found = np.fromiter(map(self._entries.get, words, repeat(-1)), np.int64, len(words))
        for index in np.flatnonzero(found < 0).tolist():
            found[index] = self._entries.get(clean_word(words[index]).casefold(), -1)
        return found

    def with_entries(self, variants: dict[str, list[list[str]]]) -> "Dictionary":
        """Add words, or replace their pronunciations.

        Args:
            variants: Each word's pronunciations, as lists of phones.
        """
        if not variants:
            return self
        listed = zip(variants.items(), self.find(list(variants)).tolist(), strict=True)
        added = make_dictionary(
            {self.words[entry] if entry >= 0 else word: word_variants for (word, word_variants), entry in listed}
        )
        names = list(dict.fromkeys([*self.phone_names, *added.phone_names]))
        renumbered = np.array([names.index(name) for name in added.phone_names], np.int32)
        return replace(  # of a word listed twice, the last entry is found
            self,
            words=self.words + added.words,
            phone_names=names,
            first_variant=np.append(self.first_variant, self.first_variant[-1] + added.first_variant[1:]),
            first_phone=np.append(self.first_phone, self.first_phone[-1] + added.first_phone[1:]),
            phones=np.append(self.phones, renumbered[added.phones]),
        )

    def only(self, words: Sequence[str]) -> "Dictionary":
        """Internal: the entries of just these words, as a dictionary that is quick to extend."""
        found = self.find(words)
        entries = np.unique(found[found >= 0])
        counts = self.first_variant[entries + 1] - self.first_variant[entries]
        variants, _ = spread(self.first_variant[entries], counts)
        lengths = self.first_phone[variants + 1] - self.first_phone[variants]
        places, _ = spread(self.first_phone[variants], lengths)
        return replace(
            self,
            words=[self.words[entry] for entry in entries.tolist()],
            first_variant=np.cumsum(np.append(0, counts), dtype=np.int32),
            first_phone=np.cumsum(np.append(0, lengths), dtype=np.int32),
            phones=self.phones[places],
        )

    @cached_property
    def _entries(self) -> dict[str, int]:
        entries = dict(zip(self.words, range(len(self.words)), strict=True))
        if (joined := "".join(self.words)) != joined.casefold():
            for word, entry in list(entries.items()):
                entries.setdefault(word.casefold(), entry)
        return entries


@checks_types
def read_dictionary(path: StrPath) -> Dictionary:
    """Read a lexicon of CMU, Kaldi, HTK, Julius or the Montreal Forced Aligner, or lines of `word = PH ON ES`.

    Args:
        path: The file to read.
    """
    variants: dict[str, list[list[str]]] = {}
    unpronounced = []
    printed: dict[str, str] = {}
    entries = []
    for number, line in read_lines(path):
        if line and not line.startswith((";;", "##", "# ")):
            if "[" in line and (with_output := _WITH_OUTPUT.fullmatch(line)):
                word, output, phones_written = with_output.groups()
                printed.setdefault(word.casefold(), " ".join(output.split()))
                line = f"{word} {phones_written}"
            word, *fields = (_COMMENT.sub("", line) if "#" in line else line).split()
            entries.append((number, word, fields[1:] if fields[:1] == ["="] else fields))
    _drop_numbers([fields for _, _, fields in entries])
    for number, word, phones in entries:
        if len(phones) > MAX_PRONUNCIATION_PHONES:
            problem = f"a pronunciation has more than {MAX_PRONUNCIATION_PHONES} phones"
            raise FileError(path, problem, "Put one word and its phones on each line", number)
        if not phones:
            unpronounced.append(f"{word} (line {number})")
        elif phones not in (known := variants.setdefault(_VARIANT.sub("", word), [])):
            known.append(phones)
    if not variants:
        raise FileError(path, "there are no pronunciations", "Write lines such as: hello HH AH L OW")
    if unpronounced:
        warn(f"{path}: left out for having no phones: {some_of(unpronounced)}. Add their phones.")
    return replace(make_dictionary(variants), printed=printed)


def _drop_numbers(entries: list[list[str]]) -> None:
    """Lexicons may put a probability before the phones, or that and three numbers about pauses.

    X-SAMPA has digits for phones, so a whole number is dropped only where the other lines show a column of numbers.
    """
    numbered = [
        (variant, list(takewhile(_NUMBER.fullmatch, variant)))
        for variant in entries
        if variant and variant[0][0] in ".0123456789"
    ]
    with_fractions = [numbers for _, numbers in numbered if not all(map(str.isdigit, numbers))]
    likely = [numbers for variant, numbers in numbered if len(variant) > 1 and numbers and float(numbers[0]) <= 1]
    is_column = len(likely) == sum(map(bool, entries)) or (with_fractions and 2 * len(likely) > len(entries))
    for fields, numbers in numbered:
        count = max((place for place, number in enumerate(numbers, 1) if not number.isdigit()), default=0)
        if numbers and (count or (is_column and len(fields) > 1 and float(numbers[0]) <= 1)):
            has_four = (
                len(fields) > 4
                and len(numbers) >= 4
                and (count > 1 or all(len(candidate) >= 4 for candidate in likely))
            )
            del fields[: 4 if has_four else max(count, 1)]


def make_dictionary(variants: dict[str, list[list[str]]]) -> Dictionary:
    listed = [variant for word_variants in variants.values() for variant in word_variants]
    names = sorted({phone for variant in listed for phone in variant})
    numbers = {name: number for number, name in enumerate(names)}
    return Dictionary(
        words=list(variants),
        phone_names=names,
        first_variant=np.cumsum([0, *map(len, variants.values())], dtype=np.int32),
        first_phone=np.cumsum([0, *map(len, listed)], dtype=np.int32),
        phones=np.array([numbers[phone] for variant in listed for phone in variant], np.int32),
    )


def save_compiled(dictionary: Dictionary, path: StrPath) -> None:
    """Store a dictionary for the cache, in a form that opens in milliseconds."""
    arrays = {name: getattr(dictionary, name) for name in _ARRAYS}
    arrays["words"] = pack_words(dictionary.words)
    save_arrays(path, _KIND, _VERSION, arrays, {"phone_names": dictionary.phone_names})


def load_compiled(path: StrPath) -> Dictionary:
    stored = load_arrays(path)
    stored.expect(_KIND, _VERSION)
    words = unpack_words(stored.arrays.pop("words"))
    first_variant, first_phone, phones = (stored.arrays[name] for name in _ARRAYS)
    return Dictionary(words, stored.settings["phone_names"], first_variant, first_phone, phones)
