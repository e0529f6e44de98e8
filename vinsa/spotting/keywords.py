"""Phrases to spot: a line each, with a threshold after any that needs its own."""

import csv
import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from numbers import Real

from vinsa_support.errors import FileError, VinsaError, excerpt, require
from vinsa_support.files.text import read_lines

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
_PHRASE_COLUMN = re.compile(r"(key ?(word|phrase)|phrase|term|word)s?", re.IGNORECASE)
_THRESHOLD_COLUMN = re.compile(r"thresh|conf|score|sensitiv", re.IGNORECASE)
_TITLE_LINES = 4  # that may stand above a header
Listed = dict[str, float | None]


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


def read_keyword_file(path: os.PathLike[str]) -> Listed:
    """Read a list as people type it or as a spreadsheet saves it. `#` starts a comment."""
    lines = [(number, re.split(r"(?:^|\s)#", line)[0]) for number, line in read_lines(path, strip=False)]
    lines = [(number, unicodedata.normalize("NFKC", line)) for number, line in lines if line.strip(" \t,;")]
    listed = _table_of(lines, path)
    if listed is None:
        listed = dict(_entry(line.strip().rstrip(",;"), path, number) for number, line in lines)
    if not listed:
        raise FileError(path, "it lists no keywords", "Put a phrase on each line")
    return listed


def _table_of(lines: list[tuple[int, str]], path: os.PathLike[str]) -> Listed | None:
    """Return the rows under a header that names the column of the phrases, or None if there is no such header."""
    for place, (_, header) in enumerate(lines[: _TITLE_LINES + 1]):
        delimiter = max("\t;,", key=header.count)
        names = [name.strip(' "') for name in header.split(delimiter)]
        phrases = [column for column, name in enumerate(names) if _PHRASE_COLUMN.fullmatch(name)]
        thresholds = [column for column, name in enumerate(names) if _THRESHOLD_COLUMN.match(name)]
        is_lone_title = len(names) == 1 and not place and len(lines) > 1 and names[0].lower().startswith("key")
        if not phrases or not (thresholds or is_lone_title):
            continue
        if is_lone_title:
            return dict(_entry(line.strip(), path, number) for number, line in lines[1:])
        listed: Listed = {}
        for number, line in lines[place + 1 :]:
            cells = [cell.strip() for cell in next(csv.reader([line[: 5 * MAX_CHARACTERS]], delimiter=delimiter))]
            if any(cells[len(names) :]):
                raise FileError(path, "the row has more cells than the header", "Put its text in quotes", number)
            cells += [""] * len(names)
            threshold = cells[thresholds[0]]
            if cells != names + [""] * len(names):
                listed[cells[phrases[0]]] = _threshold(threshold, path, number) if threshold else None
        return listed
    return None


def _entry(line: str, path: os.PathLike[str], number: int) -> tuple[str, float | None]:
    match = _WITH_THRESHOLD.fullmatch(line[: 2 * MAX_CHARACTERS])
    phrase = match[1] if match else line
    if re.search(r"[;\t]|(^|,)\s*[01][.,][0-9]+\s*(,|$)", phrase):
        remedy = "Give only a phrase, and perhaps a threshold such as 0.7"
        raise FileError(path, f"cannot tell the columns of {excerpt(line)}", remedy, number)
    return phrase.strip('"'), _threshold(match[2] or match[3], path, number) if match else None


def _threshold(text: str, path: os.PathLike[str], number: int) -> float:
    is_number = re.fullmatch(_NUMBER, text)
    value = float(text.rstrip("%").replace(",", ".")) / (100 if "%" in text else 1) if is_number else 0.0
    if not 0 < value <= 1:
        remedy = "Give a confidence such as 0.7, or none for the default"
        raise FileError(path, f"{excerpt(text)} is not a threshold from 0 to 1", remedy, number)
    return value
