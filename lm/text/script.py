"""A transcript as people write it: each piece of it as written, with the ways in which it may be read aloud."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, product
from typing import NamedTuple

from lm.text.abbreviations import CURRENCIES, ENDINGS, TITLES, TITLES_OR_STREETS
from lm.text.labels import spoken_lines
from lm.text.reading_aloud import read_aloud
from vinsa_support.writing_systems import bare_words

Reading = tuple[str, ...]
_PIECE = re.compile(r"\[[^\[\]]{1,60}\]\S*|\S+")
_CHARACTERS = "\u3041-\u30fa\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"  # kana and Han
_CHARACTER = re.compile(rf"\W*(?:[{_CHARACTERS}]\u30fc*|[^\W{_CHARACTERS}]+)\W*")  # with its punctuation
_MARKER = re.compile(r"</?s>|<sil>", re.IGNORECASE)
_VARIANT = re.compile(r"(?<=\w)\(\d\)$")
_NOISE = re.compile(
    r"(\[.*\]|<.+>|\{.+\}|\+\+.+\+\+|\((laugh|applause|music|cough|sigh|noise|inaudible|pause|silence)\w*\))\W*", re.I
)
_OTHER_READINGS = TITLES | ENDINGS | TITLES_OR_STREETS | {"no.": ("number",), "#": ("number",)}
_MOST_READINGS = 24
_SCALES = {"thousand", "million", "billion", "trillion"}


class Written(NamedTuple):
    text: str
    readings: tuple[Reading, ...]  # none for a noise
    line: int = 0  # of the text


def read_script(
    text: str, is_known: Callable[[str], bool], english: bool = True, by_letters: bool = False, has_labels: bool = True
) -> list[Written]:
    """Return a transcript's pieces.

    Punctuation that stands alone joins the piece before it. `english` reads numbers, signs and abbreviations.
    With `by_letters`, each Chinese or Japanese character is a piece, as it is where the dictionary lacks their run.
    With `has_labels`, speakers' names and time stamps are left out.
    """
    pieces = list[Written]()
    opening = ""
    has_lower_case = text != text.upper()
    for line, piece in _pieces(spoken_lines(text) if has_labels else [text], is_known, by_letters):
        before = pieces[-1].text if pieces else ""
        readings = _readings(piece, is_known, english, before, has_lower_case)
        if readings or _NOISE.fullmatch(piece):
            pieces.append(Written(opening + piece, readings, line))
            opening = ""
        elif pieces and pieces[-1].line == line:
            pieces[-1] = pieces[-1]._replace(text=f"{before} {piece}")
        else:
            opening += piece + " "
    return pieces


def _pieces(lines: Iterable[str], is_known: Callable[[str], bool], by_letters: bool) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(lines):
        for piece in (_VARIANT.sub("", found) for found in _PIECE.findall(line) if not _MARKER.fullmatch(found)):
            is_run = not piece.isascii() and re.search(f"[{_CHARACTERS}]", piece) and not _NOISE.fullmatch(piece)
            if is_run and (by_letters or not all(map(is_known, bare_words(piece, keep_case=True)))):
                yield from ((number, part) for part in _CHARACTER.findall(piece))
            else:
                yield number, piece


def _readings(
    piece: str, is_known: Callable[[str], bool], english: bool, before: str, has_lower_case: bool
) -> tuple[Reading, ...]:
    plain = piece.replace("\u2019", "'").replace("\u2018", "'")
    trimmed = plain.strip('"“”«»„()*_,;:!?…—\u2013-')
    listed = next(
        (form for form in (plain, trimmed, trimmed.rstrip("."), trimmed.strip(".'")) if form and is_known(form)), None
    )
    if _NOISE.fullmatch(piece):
        return ((listed,),) if listed and listed[0] in "[<{+" else ()
    found = [listed] if listed and bare_words(listed, keep_case=True) else []
    if not english:
        return (tuple(found or bare_words(plain, keep_case=True)),) if found or bare_words(plain) else ()
    bare = trimmed.strip(".'")
    if not found or re.search(r"\d", bare):
        choices = product(*filter(None, read_aloud(plain)))
        found += [" ".join(choice).lower() for choice in islice(choices, _MOST_READINGS)]
    found += _OTHER_READINGS.get(bare.lower(), _OTHER_READINGS.get(trimmed.lower(), ()))
    if has_lower_case and bare.isupper() and bare.isalpha() and 1 < len(bare) < 7:
        found.append(" ".join(bare.lower()))
    if before[:1] in CURRENCIES and bare.lower() in _SCALES:
        found.append(f"{bare.lower()} {CURRENCIES[before[0]][0]}s")
    readings = tuple(dict.fromkeys(tuple(reading.split()) for reading in found if reading.strip()))
    return tuple(reading for reading in readings if all(map(is_known, reading))) or readings[:1]
