"""Turning English prose into the spoken form that dictionaries use: lower case, no marks, numbers in words."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator

from num2words import num2words

from lm.text.abbreviations import ABBREVIATIONS
from lm.text.corpus import Text, in_layout, text_lines
from vinsa_support.type_checks import checks_types
from vinsa_support.writing_systems import bare_words

_ABBREVIATIONS = {short: entry.in_prose for short, entry in ABBREVIATIONS.items() if entry.in_prose}
_CURRENCIES = {"$": ("dollar", "cent", "cents"), "£": ("pound", "penny", "pence"), "€": ("euro", "cent", "cents")}
_SIGNS = {"%": " percent ", "&": " and ", "+": " plus ", "=": " equals ", "@": " at ", "°": " degrees "}
_NUMBER = r"\d{1,3}(?:,\d{3})+(?!\d)|\d+"
_LONGEST_NUMBER = 15  # digits; longer runs are read one by one
_WRAPPED_LINE = 55  # characters
_SENTENCE_END = re.compile(r"[.!?…]+[\"')\]]*(?:\s+(?=[\"'(\[]*[A-Z0-9$£€])|\s*$)")
_ANY_SENTENCE_END = re.compile(r"[.!?…]+[\"')\]»”]*(?:\s+|$)|[。\uff01\uff1f।؟]")
_WORD = re.compile(r"<unk>|[^\W\d_]+(?:'[^\W\d_]+)*")


@checks_types
def normalize(text: Text, *, english: bool = True, layout: str | None = None) -> Iterator[str]:
    """Yield a line for each sentence of a file or list of lines, and the blank lines between documents.

    Args:
        text: A file, or a list of sentences (str) and files (Path).
        english: Read numbers, signs and abbreviations as English, and drop accents. Otherwise digits and accents stay.
        layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
    """
    text = in_layout(text, layout)
    for line in _unwrapped(text_lines(text)):
        if not line:
            yield line
            continue
        if not english:
            sentences = (bare_words(sentence) for sentence in _ANY_SENTENCE_END.split(line))
            yield from (" ".join(words) for words in sentences if words)
            continue
        line = "".join(letter for letter in unicodedata.normalize("NFKD", line) if not unicodedata.combining(letter))
        for sentence in read_aloud(line):
            if words := _WORD.findall(sentence.lower()):
                yield " ".join(words)


def read_aloud(line: str) -> Iterator[str]:
    """Yield each sentence with its numbers, signs and abbreviations in words. Case and other marks stay."""
    line = line.translate(_QUOTES)
    for pattern, spoken in _BEFORE_SPLITTING:
        line = pattern.sub(spoken, line)
    for sentence in _SENTENCE_END.split(line):
        for pattern, spoken in _NUMBERS_AND_SIGNS:
            sentence = pattern.sub(spoken, sentence)
        yield sentence


def _unwrapped(lines: Iterable[str]) -> Iterator[str]:
    """Join lines that were wrapped in mid-sentence: long, with capitals, and with no closing mark."""
    held = ""
    for line in lines:
        line = line.strip()
        if held and not (line[:1].islower() or held[-1] == ","):
            yield held
            held = ""
        joined = f"{held} {line}".strip()
        held = ""
        if len(line) >= _WRAPPED_LINE and not joined.islower() and not _SENTENCE_END.search(line[-4:]):
            held = joined
        else:
            yield joined
    if held:
        yield held


def _digits(digits: str) -> str:
    return " ".join(num2words(int(digit)) for digit in digits)


def _number(text: str, form: str = "cardinal") -> str:
    digits = text.replace(",", "")
    if len(digits) > _LONGEST_NUMBER or (digits[0] == "0" and len(digits) > 1):
        return f" {_digits(digits)} "
    return f" {num2words(int(digits), to=form).replace(' and ', ' ')} "


def _decimal(whole: str, fraction: str | None) -> str:
    return _number(whole) + (f"point {_digits(fraction)} " if fraction else "")


def _money(match: re.Match[str]) -> str:
    sign, whole, fraction, scale = match.groups()
    unit, small, smalls = _CURRENCIES[sign]
    if scale or (fraction and len(fraction) != 2):
        return f"{_decimal(whole, fraction)}{scale or ''} {unit}s "
    change = int(fraction or 0)
    parts = []
    if whole != "0" or not change:
        parts.append(_number(whole) + (unit if whole == "1" else f"{unit}s"))
    if change:
        parts.append(_number(str(change)) + (small if change == 1 else smalls))
    return " ".join(parts) + " "


def _clock(match: re.Match[str]) -> str:
    hour = int(match[1])
    minute = int(match[2])
    if not minute:
        return _number(str(hour)) + ("" if match[3] else "o'clock ")
    return _number(str(hour)) + ("oh" if minute < 10 else "") + _number(str(minute))


def _decade(match: re.Match[str]) -> str:
    spoken = _number(match[1], "year").rstrip()
    return f"{spoken[:-1]}ies " if spoken.endswith("y") else f"{spoken}s "


def _initials(match: re.Match[str]) -> str:
    """Return initials as letters.

    `a.m.` keeps a full stop that may also end the sentence; `U.S.` and `J.` seldom do.
    """
    return " " + match[0].replace(".", " ").rstrip() + ("." if match[0].islower() else "")


Rule = tuple[re.Pattern[str], Callable[[re.Match[str]], str]]
_QUOTES = str.maketrans("\u2018\u2019\u201c\u201d", "''\"\"")
_BEFORE_SPLITTING: list[Rule] = [
    (re.compile(rf"\b({'|'.join(map(re.escape, _ABBREVIATIONS))})\.", re.I), lambda m: _ABBREVIATIONS[m[1].casefold()]),
    (re.compile(r"\bSt\.(?= [A-Z])"), lambda m: "saint"),
    (re.compile(r"\bSt\."), lambda m: "street."),
    (re.compile(r"(?<![^\W\d])(?:(?:[A-Za-z]\.){2,}|[A-HJ-Z]\.(?= [A-Z]))"), _initials),
    (re.compile(r"(?<=\d) ?([ap])m\b", re.I), lambda m: f" {m[1]} m"),
]
_NUMBERS_AND_SIGNS: list[Rule] = [
    (re.compile(rf"([$£€]) ?({_NUMBER})(?:\.(\d+))?( (?:thousand|million|billion|trillion)\b)?"), _money),
    (re.compile(r"\b([012]?\d):([0-5]\d)\b(?=(\s*[ap] m\b)?)", re.I), _clock),
    (re.compile(rf"(?<![\d,])({_NUMBER})(?:st|nd|rd|th)\b", re.I), lambda m: _number(m[1], "ordinal")),
    (re.compile(r"\b((?:1[1-9]|20)?[1-9]0|(?:1[1-9]|20)00)'?s\b"), _decade),
    (re.compile(r"(?<![\d.,])\b(1[1-9]\d\d|20\d\d)\b(?![.,]\d|%)"), lambda m: _number(m[1], "year")),
    (re.compile(rf"({_NUMBER})(?:\.(\d+))?"), lambda m: _decimal(m[1], m[2])),
    (re.compile(f"[{''.join(_SIGNS)}]"), lambda m: _SIGNS[m[0]]),
]
