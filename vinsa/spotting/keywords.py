"""Phrases to spot: a line each, with a threshold after any that needs its own."""

import os
import re
from collections.abc import Iterable, Mapping
from numbers import Real

from vinsa_support.errors import FileError, VinsaError, excerpt, require
from vinsa_support.text import read_lines

# A phrase; several; each with its threshold; or the `Path` of a file.
Keywords = str | Iterable[str] | Mapping[str, float | None] | os.PathLike[str]
MAX_KEYWORDS = 1000
MAX_CHARACTERS = 200
_NUMBER = r"[-+]?[0-9]*[.,]?[0-9]+(?:[eE][-+]?[0-9]+)?%?"
# After a space, only a fraction is a threshold, which tells it from the numbers in `channel 5` and `1,000`.
_WITH_THRESHOLD = re.compile(
    rf"""(.*?\S)(?:\ *(?:[;\t]|(?<![0-9]),|,(?=\s|"|[01]\.))\s*"?({_NUMBER})"?
    |\s+(-?[0-9]*\.[0-9]+|0,[0-9]+|[0-9.]+e-[0-9]+|/.*/))""",
    re.VERBOSE,
)
_HEADER = re.compile(r"""\W*(key ?(word|phrase)|phrase|term|word)s?\W*[,;\t]\W*[a-z][a-z_ ]*\W*""", re.IGNORECASE)
_LONE_HEADER = re.compile(r"\W*(key ?(word|phrase)|phrase)s?\W*", re.IGNORECASE)


def read_keywords(source: Keywords, threshold: float) -> dict[str, float]:
    if isinstance(source, os.PathLike):
        source = read_keyword_file(source)
    listed = source if isinstance(source, Mapping) else dict.fromkeys([source] if isinstance(source, str) else source)
    require(0 < len(listed) <= MAX_KEYWORDS, f"Give 1 to {MAX_KEYWORDS:,} keywords, not {len(listed):,}.")
    found = {phrase: threshold if least is None else least for phrase, least in listed.items()}
    for phrase, least in found.items():
        if not isinstance(phrase, str) or len(phrase) > MAX_CHARACTERS:
            raise VinsaError(f"A keyword is text of up to {MAX_CHARACTERS} characters, not {excerpt(str(phrase))}.")
        require(
            isinstance(least, Real) and 0 < float(least) <= 1,
            f"{phrase!r} needs a threshold above 0 and up to 1, not {least}.",
        )
    return {" ".join(phrase.split()): least for phrase, least in found.items()}


def read_keyword_file(path: os.PathLike[str]) -> dict[str, float | None]:
    """Read a list as people type it or as a spreadsheet saves it. `#` starts a comment."""
    listed: dict[str, float | None] = {}
    lines = [(number, re.split(r"(?:^|\s)#", line)[0].strip().rstrip(",;")) for number, line in read_lines(path)]
    lines = [(number, line) for number, line in lines if line and not line.lower().startswith("sep=")]
    if len(lines) > 1 and (_HEADER.fullmatch(lines[0][1]) or _LONE_HEADER.fullmatch(lines[0][1])):
        del lines[0]
    for number, line in lines:
        match = _WITH_THRESHOLD.fullmatch(line[: 2 * MAX_CHARACTERS])
        phrase = match[1] if match else line
        if re.search(r"[;\t]|,\s*[01][.,][0-9]", phrase):
            remedy = "Give only a phrase, and perhaps a threshold such as 0.7"
            raise FileError(path, f"cannot tell the columns of {excerpt(line)}", remedy, number)
        listed[phrase.strip('"')] = _threshold(match[2] or match[3], path, number) if match else None
    if not listed:
        raise FileError(path, "it lists no keywords", "Put a phrase on each line")
    return listed


def _threshold(text: str, path: os.PathLike[str], number: int) -> float:
    value = 0.0 if text[0] == "/" else float(text.rstrip("%").replace(",", ".")) / (100 if "%" in text else 1)
    if not 0 < value <= 1:
        remedy = "Give a confidence such as 0.7, or none for the default"
        raise FileError(path, f"{excerpt(text)} is not a threshold from 0 to 1", remedy, number)
    return value
