"""Putting both sides of a comparison into one spelling, and noticing when they are not in one."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial

from decoder.wer.marks import Reference
from lm.text.abbreviations import SAME_IN_SCORING
from lm.text.reading_aloud import read_aloud
from lm.text.written import written_share
from vinsa_support.errors import option, require, warn
from vinsa_support.writing_systems import UNSPACED

_SPACE_BESIDE_UNSPACED = re.compile(f" (?=[{UNSPACED}])|(?<=[{UNSPACED}]) ")
_MIXED_UNIT = re.compile(f"[{UNSPACED}]|[^{UNSPACED} ]+")
_UNSPACED_RUN = re.compile(f"[{UNSPACED}]{{2}}")
_NORMALIZERS = "whisper", "whisper-basic"
_NOT_WHISPERS = "kinda", "sorta", "dunno", "cause"  # which the package respells, and Whisper itself does not
_HYPHENATED = re.compile(r"(?<![\w-])[^\W\d_]+(?:-[^\W\d_]+)+")
_WRITTEN_FORMS = [  # digits, though not a number that opens a line; signs; full stops; clitics that stand apart
    re.compile(pattern, re.MULTILINE)
    for pattern in (
        r"[^\d\n]\d|^\d+[^\d\s]",
        r"[&+=#°]",
        r"[^\W\d]\w\.(?!\w)|\w\.\w\.",
        r" (?:n't|'(?:s|t|d|m|re|ve|ll))\b",
    )
]


def needs_normalizing(references: Sequence[str], hypotheses: Sequence[str], is_spoken: bool) -> bool:
    """Return whether either side is written, or has written forms that the other side never has.

    The second does not count if the references are known to be spoken, since they have NIST's marks.
    """
    if written_share(references) or written_share(hypotheses):
        return True
    said, heard = ("\n".join(side).lower() for side in (references, hypotheses))
    if is_spoken or not heard.strip():
        return False
    if any(bool(form.search(said)) != bool(form.search(heard)) for form in _WRITTEN_FORMS):
        return True
    return _has_other_form_of_hyphens(said, heard) or _has_other_form_of_hyphens(heard, said)


def _has_other_form_of_hyphens(text: str, other: str) -> bool:
    if "-" not in text or _HYPHENATED.search(other):
        return False
    spaced = f" {' '.join(other.split())} "
    words = list(dict.fromkeys(_HYPHENATED.findall(text)))[:100]
    return any(f" {word.replace('-', joint)} " in spaced for word in words for joint in ("", " "))


def spoken_choices(text: str, english: bool, in_case: Callable[[str], str]) -> Reference:
    """Return a written text's spoken words, with a choice wherever it may be read in several ways."""
    items: Reference = []
    for readings in filter(None, read_aloud(text, english)):
        options = tuple(dict.fromkeys(_same_words(in_case(reading)) for reading in readings))
        items += options[0] if len(options) == 1 else [options]
    return items


def _same_words(text: str) -> tuple[str, ...]:
    return tuple(part for word in text.split() for part in SAME_IN_SCORING.get(word.lower(), word).split())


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


def characters(words: Iterable[str]) -> list[str]:
    """Return the characters. A space counts, as in jiwer, except beside a script that is written without them."""
    return list(_SPACE_BESIDE_UNSPACED.sub("", " ".join(words)))


def mixed_units(words: Iterable[str]) -> list[str]:
    """Return each character of a script that has no spaces, and each word of one that has."""
    return _MIXED_UNIT.findall(" ".join(words))


def has_unspaced_script(sentences: Iterable[str]) -> bool:
    """Return whether a text has phrases of Chinese, Japanese, Thai or the like."""
    return any(not sentence.isascii() and _UNSPACED_RUN.search(sentence) for sentence in sentences)
