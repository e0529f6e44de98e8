"""Opening a file of transcripts or sentences, in whichever layout it has."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from lm.transcripts.ids import as_id
from lm.transcripts.layouts import choose_layout
from lm.transcripts.records import Counterpart, Row, Source, Turn
from vinsa_support.errors import FileError, StrPath, excerpt, option
from vinsa_support.files.result_folder import check_finished
from vinsa_support.files.text import read_lines

_JUDGED_LINES = 5000  # of a text for a language model, which need not fit in memory
_CHOICE = re.compile(r"(?<!\S)\{ ([^{}/]*) / [^{}]* \}(?!\S)")


@dataclass(frozen=True)
class TextFile(os.PathLike[str]):
    """The path of a text whose layout the user has named."""

    path: str
    layout: str | None

    def __fspath__(self) -> str:
        return self.path


@dataclass(frozen=True)
class Transcripts:
    """The utterances of a file or a corpus."""

    path: StrPath
    layout: str
    rows: Sequence[Row]
    is_one_recording: bool = False  # the whole file is one text, whose id is only the file's name

    @cached_property
    def sentences(self) -> dict[str, str]:
        if self.is_one_recording:
            return {
                as_id(Path(self.path).stem): " ".join(word for row in self.rows for word in (row.text or "").split())
            }
        sentences: dict[str, str] = {}
        for row in self.rows:
            if row.id in sentences:
                remedy = f"Give each line its own id; or if the lines have none, give plain as {option('layout')}"
                raise FileError(self.path, f"the id {excerpt(row.id)} is used twice", remedy, row.line)
            if row.id and row.text is not None:
                sentences[row.id] = row.text.replace("\n", " ")
        return sentences

    @property
    def turns(self) -> list[Turn]:
        return [turn for row in self.rows for turn in row.turns]

    def as_counterpart(self) -> Counterpart:
        if self.layout == "plain":
            return Counterpart([], False, list(self.sentences.values()))
        recordings = [
            name for row in self.rows for name in (row.recording, *(turn.recording for turn in row.turns[:1]))
        ]
        return Counterpart([*self.sentences, *filter(None, recordings)], True, list(self.sentences.values()))


def open_source(path: StrPath, **evidence: Any) -> Source:
    """Read a file, or a Kaldi data folder's `text`. The `evidence` is further fields of `Source`."""
    file = _text_file(path)
    return Source(file, list(read_lines(file, strip=False)), **evidence)


def read_source(source: Source, layout: str | None = None) -> Transcripts:
    """Return a file's utterances, each of which must have its words."""
    chosen = choose_layout(source, layout)
    if source.column and chosen.name not in ("json", "table"):
        raise FileError(source.path, "it is not a table, so it has no columns", f"Leave out {option('column')}")
    rows = list(chosen.read(source))
    for row in rows:
        _require_text(source, row)
    is_nameless = (
        chosen.name in ("json", "table") and len(rows) == 1 and not (rows[0].has_given_id or rows[0].recording)
    )
    return Transcripts(source.path, chosen.name, rows, chosen.is_one_recording or is_nameless)


def sentence_lines(path: StrPath) -> Iterator[str]:
    """Yield a line for each sentence of a file or of a Kaldi data folder, and a blank one after each document."""
    file = _text_file(path)
    lines = read_lines(file, strip=False)
    source = Source(file, list(islice(lines, _JUDGED_LINES)), rest=lines)
    layout = choose_layout(source, path.layout if isinstance(path, TextFile) else None)
    for row in layout.read(source):
        _require_text(source, row)
        if layout.name == "plain":
            yield row.text or ""
        elif row.text and "\n" in row.text:
            yield from (*row.text.split("\n"), "")
        elif row.text or not (row.id or layout.is_one_recording):
            yield with_first_choices(row.text or "")


def _require_text(source: Source, row: Row) -> None:
    if row.text is None and not row.turns:
        remedy = "Give each row a `text` or a `sentence`"
        raise FileError(source.path, f"it gives no text for {excerpt(row.id)}", remedy, row.line)


def with_first_choices(text: str) -> str:
    """Return a reference with the first reading of each `{ a / b }`."""
    while "{" in text and _CHOICE.search(text):
        text = _CHOICE.sub(lambda choice: "" if choice[1].strip() == "@" else choice[1], text)
    return text


def _text_file(path: StrPath) -> StrPath:
    check_finished(path)
    if not Path(path).is_dir():
        return os.fspath(path)
    if not Path(path, "text").is_file():
        remedy = "Name a file, or for another layout of corpus give vinsa.read_sentences(folder)"
        raise FileError(path, "this is a folder with no file `text`", remedy)
    return Path(path, "text")
