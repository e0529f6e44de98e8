"""Transcript files: Kaldi `text`, sclite `trn`, Sphinx's, JSON lines, tables, CTM, STM, subtitles or plain lines."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from lm.transcripts import subtitles, timed
from lm.transcripts.ids import as_id
from lm.transcripts.tables import Row, find_header, is_json, read_rows, rival_text_columns
from vinsa_support.errors import FileError, StrPath, excerpt, option, require, some_of
from vinsa_support.files.text import plain_suffix, read_lines

LAYOUTS = ("kaldi", "trn", "json", "table", "ctm", "stm", "plain")
TRN = re.compile(r"(?:(.*)\s)?\(\s*([^()\s]+(?:\([^()\s]*\)[^()\s]*)*)(?:\s+-?[\d.]+)?\s*\)")  # perhaps with a score
# No speakable word looks so, though `3rd`, `10:30` and `1990s` are words.
_ID_LIKE = re.compile(r"^[^\W\d].*\d|\w[_/]|_\w|^0\d|\d[^\W\d]+\d|\d-\d+-|\d{5}|\.(wav|flac|mp3)$")


class TranscriptFile(NamedTuple):
    """Its `layout` is None where lines may or may not start with ids, which only another file can settle."""

    path: StrPath
    lines: list[tuple[int, str]]
    layout: str | None
    known: dict[str, str] | None = None  # its sentences, where they have been read already
    rows: tuple[Row, ...] = ()  # if it is a table
    is_one_recording: bool = False  # the whole file is one text, whose id is only the file's name
    nbest: Mapping[str, Sequence[str]] = MappingProxyType({})  # the ranked entries of the utterances that have several

    @property
    def filled(self) -> list[tuple[int, str]]:
        return [(number, line) for number, line in self.lines if line and not line.startswith(";;")]

    @property
    def first_words(self) -> list[str]:
        return [line.split(maxsplit=1)[0] for _, line in self.filled]

    def turns(self) -> list[timed.Turn]:
        return timed.read_turns(self.path, self.filled, self.layout or "")

    def sentences(self, unless_evident: str | None = None) -> dict[str, str]:
        if self.known is not None:
            return self.known
        layout = self.layout or unless_evident or ("kaldi" if starts_with_ids(self) else "plain")
        if layout in ("ctm", "stm"):
            return (
                timed.by_recording(self.turns()) if layout == "ctm" else timed.scored_texts(timed.by_id(self.turns()))
            )
        if layout == "plain":
            return {str(number): line for number, line in self.lines}
        sentences: dict[str, str] = {}
        for number, line in self.filled:
            if layout == "kaldi":
                key, text = (*line.split(maxsplit=1), "")[:2]
            elif match := TRN.fullmatch(line):
                key = match[2]
                text = match[1] or ""
            else:
                raise FileError(self.path, f"cannot read {excerpt(line)}", "Write it as: words (id)", number)
            if key in sentences:
                remedy = f"Give each line its own id; or if the lines have none, give plain as {option('layout')}"
                raise FileError(self.path, f"the id {excerpt(key)} is used twice", remedy, number)
            sentences[key] = text
        return sentences


def open_transcripts(
    path: StrPath,
    layout: str | None = None,
    as_hypothesis: bool = False,
    *,
    column: str | None = None,
    lines: list[tuple[int, str]] | None = None,
) -> TranscriptFile:
    """Open a file, whose `lines` may have been read already. `column` names that of a table's words."""
    require(layout in (None, *LAYOUTS), f"The layout must be one of {', '.join(LAYOUTS)}, not {layout!r}.")
    source = Path(path, "text") if Path(path).is_dir() else path
    raw = list(read_lines(source, strip=False)) if lines is None else lines
    file = TranscriptFile(path, [(number, line.strip()) for number, line in raw], layout)
    if not layout and any(line.startswith('Object class = "TextGrid"') for _, line in file.filled[:3]):
        raise FileError(path, "a TextGrid cannot be read as a transcript", "Give text, JSON or CTM")
    texts = [line for _, line in raw]
    name = as_id(Path(path).stem)
    if not layout and subtitles.are_subtitles(texts):
        spoken = " ".join(subtitles.spoken_texts(subtitles.read_cues(texts)))
        return file._replace(layout="kaldi", known={name: spoken}, is_one_recording=True)
    layout = layout or evident_layout(file, raw) or ("kaldi" if Path(source).name == "text" else None)
    if layout not in ("json", "table") or not file.filled:
        if column:
            raise FileError(path, "it is not a table, so it has no columns", f"Leave out {option('column')}")
        return file._replace(layout=layout if file.filled else "kaldi")
    rows = read_rows(path, raw, as_hypothesis, column)
    if untold := next((row for row in rows if row.text is None), None):
        raise FileError(path, f"it gives no text for {excerpt(untold.id)}", "Give each row a `text` or a `sentence`")
    if as_hypothesis and not column and (rivals := rival_text_columns(path, raw)):
        remedy = f"Choose one with {option('column')}"
        raise FileError(path, f"any of {some_of(rivals)} could be the hypothesis", remedy)
    known = {row.id: row.text or "" for row in rows}
    is_nameless = list(known) == [name] and not rows[0].has_given_id and not rows[0].recording
    nbest = {row.id: row.nbest for row in rows if row.nbest}
    return file._replace(layout=layout, known=known, rows=tuple(rows), is_one_recording=is_nameless, nbest=nbest)


def looks_like_id(word: str) -> bool:
    return bool(_ID_LIKE.search(word))


def starts_with_ids(file: TranscriptFile) -> bool:
    """Return whether the lines start with ids, by this file alone: the words look like ids, or count the lines."""
    firsts = file.first_words
    if 2 * sum(map(looks_like_id, firsts)) > len(firsts):
        return True
    numbers = [int(word) for word in firsts if word.isascii() and word.isdigit() and len(word) < 10]
    in_order = numbers == sorted(set(numbers)) or firsts == sorted(set(firsts))
    return len(numbers) == len(firsts) > 2 and in_order and any(len(line.split()) > 1 for _, line in file.filled)


def evident_layout(file: TranscriptFile, raw: list[tuple[int, str]]) -> str | None:
    def mostly(test: Callable[[str], object]) -> bool:
        sample = file.filled[:200]
        return 2 * sum(bool(test(line)) for _, line in sample) > len(sample)

    ending = plain_suffix(file.path)
    if is_json(raw):
        return "json"
    if find_header(raw) or ending == ".csv" or mostly(_starts_with_id_cell):
        return "table"
    for layout, pattern in ("ctm", timed.CTM), ("stm", timed.STM):
        if ending == f".{layout}" and mostly(pattern.fullmatch):
            return layout
    if mostly(lambda line: _has_channel_and_times(timed.CTM.fullmatch(line), first_time=3)):
        return "ctm"
    if mostly(lambda line: _has_channel_and_times(timed.STM.fullmatch(line), first_time=4)):
        return "stm"
    if mostly(lambda line: line.endswith(")") and TRN.fullmatch(line)):
        ids = [match[2] for _, line in file.filled if (match := TRN.fullmatch(line))]
        is_remark = starts_with_ids(file) and not any(map(looks_like_id, ids))  # as in: u1 hello (laughs)
        return None if is_remark else "trn"
    return None


def _has_channel_and_times(match: re.Match[str] | None, first_time: int) -> bool:
    """Return whether a line that fits NIST's pattern is unlikely to be a sentence that merely holds numbers."""
    if not match:
        return False
    times = match[first_time] + match[first_time + 1]
    return len(match[2]) < 3 and ("." in times or "*" in times)


def _starts_with_id_cell(line: str) -> bool:
    match = re.match(r'"?([^\s,;|"]+)"?[,;|](?!\d)', line)
    return bool(match and looks_like_id(match[1]))
