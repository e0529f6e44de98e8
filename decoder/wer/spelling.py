"""Putting both sides of a comparison into one spelling, and noticing when they are not in one."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cache, partial

from decoder.wer.edits import Pair
from lm.text.abbreviations import ABBREVIATIONS
from vinsa_support.errors import option, require, warn
from vinsa_support.writing_systems import UNSPACED, bare_words

_SPACE_BESIDE_UNSPACED = re.compile(f" (?=[{UNSPACED}])|(?<=[{UNSPACED}]) ")
_MIXED_UNIT = re.compile(f"[{UNSPACED}]|[^{UNSPACED} ]+")
_NOISE = re.compile(r"\[[^\[\]]*\]|<[^<>\s]*>")
_SAME_WORDS = {short: entry.in_scoring for short, entry in ABBREVIATIONS.items() if entry.in_scoring}
_AND_IN_NUMBER = re.compile(
    r"\b(hundred|thousand|million) and (?=(one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve|"
    r"\w+teen|twenty|thirty|forty|fifty|sixty|seventy|eighty|ninety|first|second|third)\b)"
)
# A number that the next word changes, as in "$5 million" or "9:30 am", keeps its one reading.
_LONE_NUMBER = re.compile(
    r"(?<![^\s(\"“])[$£€]?[0-9]+(?:[,.:-][0-9]+)*(?=[.,;:!?)\"”]*(?:\s|$))(?!\s+(?:thousand|[mb]illion|trillion|%|[ap]\.m))"
)
_NORMALIZERS = "whisper", "whisper-basic"
_NOT_WHISPERS = "kinda", "sorta", "dunno", "cause"  # which the package respells, and Whisper itself does not
_WRITTEN_FORMS = [
    re.compile(pattern) for pattern in (r"[.,!?;:\"“”„«»…()\[\]。、،؟।]|\uff0c", "\u2019", r"\d", r"\w-\w")
]


def normalized(text: str, keep_case: bool = False) -> str:
    """Return the text without punctuation and bracketed noises.

    In Latin script, numbers and abbreviations are read as English.
    """
    text = _NOISE.sub(" ", unicodedata.normalize("NFKC", text))
    if _is_latin(text):
        from lm.text.prose import read_aloud  # slow to import

        text = " ".join(read_aloud(text))
    words = bare_words(text, keep_case)
    return _AND_IN_NUMBER.sub(r"\1 ", " ".join(_SAME_WORDS.get(word.lower(), word) for word in words))


def with_number_choices(text: str) -> str:
    """Return the text with each number as `{ one reading / another }`, the usual reading first."""
    if not re.search(r"[0-9]", text) or not _is_latin(text):
        return text
    from lm.text.numbers import number_readings

    def choices(match: re.Match[str]) -> str:
        readings = dict.fromkeys([normalized(match[0]), *map(normalized, number_readings(match[0]))])
        return " { " + " / ".join(readings) + " } " if len(readings) > 1 else match[0]

    return _LONE_NUMBER.sub(choices, text)


def named_normalizer(name: str) -> Callable[[str], str]:
    require(name in _NORMALIZERS, f"The normalizer must be one of {', '.join(_NORMALIZERS)}, not {name!r}.")
    return _loaded_normalizer(name)


@cache
def _loaded_normalizer(name: str) -> Callable[[str], str]:
    from whisper_normalizer.basic import BasicTextNormalizer
    from whisper_normalizer.english import EnglishTextNormalizer

    if name != "whisper":
        return partial(_warning_of_broken_words, BasicTextNormalizer())
    english = EnglishTextNormalizer()
    for word in _NOT_WHISPERS:
        english.replacers.pop(rf"\b{word}\b", None)
    return partial(_warning_of_broken_words, english)


def _warning_of_broken_words(normalizer: Callable[[str], str], text: str) -> str:
    composed = "" if text.isascii() else unicodedata.normalize("NFKC", text)
    if any(letter >= "\u0590" and unicodedata.category(letter) in ("Mc", "Mn") for letter in composed):
        warn(
            "Whisper's normaliser breaks the words of this script at their vowel signs, which lowers the error rate. "
            f"To count whole words, use {option('normalize')} in its place."
        )
    return normalizer(text)


def _is_latin(text: str) -> bool:
    letters = [letter for letter in text[:2000] if letter.isalpha()]
    return 2 * sum(letter < "\u0250" for letter in letters) >= len(letters)


def characters(words: Iterable[str]) -> list[str]:
    """Return the characters. A space counts, as in jiwer, except beside a script that is written without them."""
    return list(_SPACE_BESIDE_UNSPACED.sub("", " ".join(words)))


def mixed_units(words: Iterable[str]) -> list[str]:
    """Return each character of a script that has no spaces, and each word of one that has."""
    return _MIXED_UNIT.findall(" ".join(words))


def spelled_differently(pairs: Iterable[Pair]) -> str | None:
    """Return a word that may be wrong only because it has punctuation or digits, and its partner has none."""
    for pair in pairs:
        if pair[0] == pair[1]:
            continue
        for word, other in (pair, pair[::-1]):
            if not word:
                continue
            if other and _SAME_WORDS.get(word) == other:
                return word
            if not word.isalpha() and any(
                form.search(word) and not form.search(other or "") for form in _WRITTEN_FORMS
            ):
                return word
    return None


def unspaced_share(sentences: Iterable[str]) -> float:
    """Return the share of the letters that stand in whole phrases of Chinese, Japanese, Thai or the like."""
    text = " ".join(sentences)
    runs = [] if text.isascii() else re.findall(f"[{UNSPACED}]+", text)
    if all(len(run) == 1 for run in runs):
        return 0.0
    unspaced = sum(map(len, runs))
    return unspaced / (unspaced + sum(map(str.isalpha, re.sub(f"[{UNSPACED}]", "", text))))
