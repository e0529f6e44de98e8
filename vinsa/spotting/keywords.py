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
_WITH_THRESHOLD = re.compile(r"(.*\S)\s+(\d*\.\d+|/.*/)")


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
    """A threshold has a decimal point, which tells it from the number in `channel 5`. `#` starts a comment."""
    listed: dict[str, float | None] = {}
    for number, whole_line in read_lines(path):
        line = re.split(r"(?:^|\s)#", whole_line)[0].strip()
        if match := _WITH_THRESHOLD.fullmatch(line[: 2 * MAX_CHARACTERS]):
            if match[2][0] == "/" or not 0 < float(match[2]) <= 1:
                remedy = "Give a confidence such as 0.7, or none for the default"
                raise FileError(path, f"{excerpt(match[2])} is not a threshold from 0 to 1", remedy, number)
            listed[match[1]] = float(match[2])
        elif line:
            listed[line] = None
    if not listed:
        raise FileError(path, "it lists no keywords", "Put a phrase on each line")
    return listed
