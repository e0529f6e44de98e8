"""Tables of utterances: CSV and TSV as spreadsheets and Common Voice write them, and JSON lines as NeMo does."""

import csv
import json
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from vinsa_support.errors import FileError, StrPath, excerpt
from vinsa_support.ids import as_id, distinct_ids
from vinsa_support.text import MAX_LINE_CHARACTERS, plain_suffix, read_lines

Lines = Sequence[tuple[int, str]]

_COLUMNS = {  # the names of each, best first, without spaces and marks
    "id": "id uttid utteranceid utt utterance key segmentid fileid audioid name",
    "audio": "audiofilepath path audiopath filepath wavfilename wavpath filename file audio audiofile wav recording",
    "text": "predtext text sentence transcript transcription normalizedtext reference hypothesis ref hyp prediction "
    "wrd words label",
    "speaker": "speaker speakerid spkid spk clientid",
}
_DELIMITERS = "\t", ",", ";", "|"
_TITLE_LINES = 5  # that may stand above the header
_FILE_NAME = re.compile(r".*\.(wav|flac|mp3|ogg|opus|m4a|sph|aiff?|webm|mp4|np[yz])", re.IGNORECASE)
csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_CHARACTERS))


class Row(NamedTuple):
    id: str
    audio: str | None
    text: str | None
    speaker: str | None = None
    span: tuple[float, float] = (0.0, math.inf)


def is_table_name(path: StrPath) -> bool:
    return plain_suffix(path) in (".csv", ".tsv", ".json", ".jsonl", ".manifest")


def is_json(lines: Lines) -> bool:
    filled = [line for _, line in lines if line.strip()]
    opens_list = bool(filled) and bool(re.match(r'\s*\[\s*\{\s*"', "".join(filled[:3])))
    return opens_list or 2 * sum(bool(re.match(r'\s*\{\s*"', line)) for line in filled) > len(filled)


def find_header(lines: Lines) -> tuple[int, str] | None:
    """Return the place of the header among the lines, and the delimiter."""
    for place, (_, line) in enumerate(
        [numbered for numbered in lines[: 2 * _TITLE_LINES] if len(numbered[1]) < 10_000]
    ):
        for delimiter in _DELIMITERS:
            named = _named(dict.fromkeys(line.split(delimiter), ""))
            if len(named.keys() & {"id", "audio", "text"}) > 1 or (named.keys() >= {"audio", "speaker"}):
                return place, delimiter
    return None


def read_rows(path: StrPath, lines: Lines | None = None, as_hypothesis: bool = False) -> list[Row]:
    """Return a table's rows.

    A row with no id takes its file's name. NeMo's `pred_text` is the text only of a hypothesis.
    """
    lines = list(read_lines(path, strip=False)) if lines is None else lines
    rows = list[Row]()
    folders = list[str | None]()
    for number, record in _json_records(path, lines) if is_json(lines) else _delimited_records(path, lines):
        record = {name: value for name, value in record.items() if as_hypothesis or name != "pred_text"}
        row = _row(path, number, record, default_id=str(len(rows) + 1))
        rows.append(row)
        folders.append(None if "id" in _named(record) else PureWindowsPath(row.audio or "").parent.name)
    seen = set()
    for row, folder in zip(rows, folders, strict=True):
        if folder is None and row.id in seen:
            raise FileError(path, f"the id {excerpt(row.id)} is used twice", "Give each row its own id")
        seen.add(row.id)
    ids = distinct_ids([row.id for row in rows], [folder or "" for folder in folders])
    return [row._replace(id=key) for row, key in zip(rows, ids, strict=True)]


def _named(record: dict[str, Any]) -> dict[str, Any]:
    plain = {re.sub(r"[\W_]", "", str(name).lower()): value for name, value in record.items()}
    found = {part: [plain[name] for name in names.split() if name in plain] for part, names in _COLUMNS.items()}
    return {part: values[0] for part, values in found.items() if values}


def _row(path: StrPath, number: int, record: dict[str, Any], default_id: str) -> Row:
    named = {part: None if value is None else str(value).strip() for part, value in _named(record).items()}
    key = named.get("id")
    audio = named.get("audio")
    if key and _FILE_NAME.fullmatch(key):
        key, audio = PureWindowsPath(key).stem, audio or key
    span = 0.0, math.inf
    if record.get("offset") not in (None, ""):  # with none, a duration only describes the file
        try:
            start, length = (float(str(record.get(name) or 0).replace(",", ".")) for name in ("offset", "duration"))
        except ValueError:
            start = length = math.nan
        if not (start >= 0 and length >= 0):
            raise FileError(path, "the offset or duration is not a number of seconds", "Correct it", number)
        span = start, start + (length or math.inf)
    text = named.get("text")
    stem = PureWindowsPath(audio).name if audio else default_id
    stem = PureWindowsPath(stem).stem if re.search(r"\.[A-Za-z]\w{1,3}$", stem) else stem
    return Row(as_id(key or stem), audio, text and " ".join(text.split()), named.get("speaker") or None, span)


def _json_records(path: StrPath, lines: Lines) -> Iterator[tuple[int, dict[str, Any]]]:
    filled = [(number, line) for number, line in lines if line.strip()]
    if filled[0][1].lstrip().startswith("["):
        filled = [(filled[0][0], "".join(line for _, line in filled))]
    for number, line in filled:
        try:
            value = json.loads(line)
        except (ValueError, RecursionError):
            value = None
        for record in value if isinstance(value, list) else [value]:
            if not (isinstance(record, dict) and _named(record)):
                raise FileError(path, f"cannot read {excerpt(line)}", 'Write it as: {"id": ..., "text": ...}', number)
            if record.get("final") is not False:  # a stream's partial results are not transcripts
                yield number, record


def _delimited_records(path: StrPath, lines: Lines) -> Iterator[tuple[int, dict[str, str]]]:
    header = find_header(lines)
    body = [
        numbered
        for numbered in lines[header[0] if header else 0 :]
        if header or not numbered[1].lower().startswith("sep=")
    ]
    first = next((line for _, line in body if line.strip()), "")
    delimiter = header[1] if header else min(_DELIMITERS, key=lambda candidate: (first + candidate).index(candidate))
    rows = [(number, cells) for number, cells in _cells(path, body, delimiter) if "".join(cells).strip()]
    names = rows.pop(0)[1] if header else []
    for number, cells in rows:
        if header and cells == names:  # from files that were joined
            continue
        if not header:
            if len(cells) < 2 or (len(cells) > 2 and delimiter != "|" and not cells[2].startswith(" ")):
                remedy = "Add a header that names the columns `id` or `path`, and `text`"
                raise FileError(path, "its columns cannot be told", remedy, number)
            cells = [cells[0], cells[-1]] if delimiter == "|" else cells  # LJSpeech's last is in spoken form
        columns = names or ["id", "text"]
        if "".join(cells[len(columns) :]).strip():
            if "text" not in _named({columns[-1]: ""}):
                raise FileError(path, "the row has more cells than the header", "Put its text in quotes", number)
            cells = [*cells[: len(columns) - 1], delimiter.join(cells[len(columns) - 1 :])]
        yield number, dict(zip(columns, [*cells, *[""] * len(columns)], strict=False))


def _cells(path: StrPath, lines: Lines, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter in "\t|":  # Common Voice and LJSpeech leave quotes unbalanced, so each line is a row
        for number, line in lines:
            quoted = (re.fullmatch(r'"((?:[^"]|"")*)"', cell) or cell for cell in line.split(delimiter))
            yield number, [cell if isinstance(cell, str) else cell[1].replace('""', '"') for cell in quoted]
        return
    reader = csv.reader((line + "\n" for _, line in lines), delimiter=delimiter, strict=True)
    try:
        yield from ((lines[reader.line_num - 1][0], cells) for cells in reader)
    except csv.Error as error:
        number = lines[reader.line_num - 1][0]
        raise FileError(path, f"a quote is misplaced ({error})", "Double each quote within a cell", number) from None
