"""Tables of utterances: CSV and TSV as spreadsheets and Common Voice write them, and JSON as NeMo and others do."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from lm.transcripts import columns
from lm.transcripts.ids import as_id, distinct_ids
from lm.transcripts.json_layouts import json_records
from vinsa_support.errors import FileError, StrPath, excerpt, some_of, warn
from vinsa_support.files.text import MAX_LINE_CHARACTERS, plain_suffix, read_lines

Lines = Sequence[tuple[int, str]]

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
    channel: int | None = None
    recording: str | None = None  # if the row is one of its segments
    has_given_id: bool = False
    nbest: tuple[str, ...] = ()


def is_table_name(path: StrPath) -> bool:
    return plain_suffix(path) in (".csv", ".tsv", ".json", ".jsonl", ".manifest")


def is_json(lines: Lines) -> bool:
    filled = [line for _, line in lines if line.strip()]
    opens_record = bool(filled) and bool(re.match(r'\s*(\[\s*)?\{\s*"', "".join(filled[:3])))
    return opens_record or 2 * sum(bool(re.match(r'\s*\{\s*"', line)) for line in filled) > len(filled)


def find_header(lines: Lines) -> tuple[int, str] | None:
    """Return the place of the header among the lines, and the delimiter."""
    for place, (_, line) in enumerate(
        [numbered for numbered in lines[: 2 * _TITLE_LINES] if len(numbered[1]) < 10_000]
    ):
        for delimiter in _DELIMITERS:
            named = columns.parts_named(line.split(delimiter))
            has_key = named & {"id", "audio", "session"}
            if (has_key and len(named - {"reference", "prediction"}) > 1) or named >= {"reference", "prediction"}:
                return place, delimiter
    return None


def read_rows(
    path: StrPath, lines: Lines | None = None, as_hypothesis: bool = False, column: str | None = None
) -> list[Row]:
    """Return a table's rows. A row with no id takes its file's name, with its times if it is one of several parts."""
    records = _records(path, lines)
    if column:
        records = [(number, _with_prediction(path, record, column)) for number, record in records]
    counts_from_zero = any(columns.value_of(record, "channel") == "0" for _, record in records)
    rows = [_row(path, number, record, as_hypothesis, int(not counts_from_zero)) for number, record in records]
    unused = dict.fromkeys(name for _, record in records[:100] for name in columns.unused_columns(record))
    if unused and any(row.audio for row in rows):
        warn(
            f"{path}: these columns are not used: {some_of(unused)}. To choose a part of a recording, name them "
            "start, end, duration and channel, with times in seconds."
        )
    return _with_ids(path, rows)


def _with_prediction(path: StrPath, record: columns.Record, column: str) -> columns.Record:
    """Return a record in which the named column is the only prediction."""
    if columns.plain_name(column) not in record:
        raise FileError(path, f"it has no column {excerpt(column)}", f"Choose from: {some_of(record)}")
    predictions = columns.columns_of(record, "prediction")
    others = {name: value for name, value in record.items() if name not in predictions}
    return others | {"prediction": record[columns.plain_name(column)]}


def rival_text_columns(path: StrPath, lines: Lines) -> list[str]:
    """Return the columns that could each be the hypothesis, if there are several."""
    records = [record for _, record in _records(path, lines)]
    chosen = columns.text_column(records[0], as_hypothesis=True) if records else None
    if not chosen:
        return []
    if predictions := columns.columns_of(records[0], "prediction"):
        differ = any(record.get(name) != record.get(chosen) for record in records for name in predictions)
        return predictions if differ else []
    return _columns_much_like(chosen, records[:200])


def unnamed_text_columns(path: StrPath, lines: Lines) -> list[str]:
    """Return the columns that hold several words, but whose names are not those of any known part."""
    records = [record for _, record in _records(path, lines)[:200]]
    texts = ((name, value) for record in records for name, value in record.items() if isinstance(value, str))
    return list(
        dict.fromkeys(name for name, value in texts if " " in value.strip() and not columns.parts_named([name]))
    )


def _columns_much_like(chosen: str, records: list[columns.Record]) -> list[str]:
    def words_in(name: str) -> set[tuple[int, str]]:
        texts = (str(record.get(name) or "").lower() for record in records)
        return {(place, word) for place, text in enumerate(texts) for word in re.findall(r"\w+", text)}

    words = words_in(chosen)
    texts = [name for name, value in records[0].items() if not isinstance(value, list | dict)]
    others = [name for name in texts if name != chosen and not columns.parts_named([name])]
    rivals = [name for name in others if 2 * len(words & words_in(name)) > len(words | words_in(name)) * 0.6]
    return [chosen, *rivals] if rivals else []


def _records(path: StrPath, lines: Lines | None) -> list[tuple[int, columns.Record]]:
    lines = list(read_lines(path, strip=False)) if lines is None else lines
    records = []
    for number, record in json_records(path, lines) if is_json(lines) else _delimited_records(path, lines):
        if not columns.parts_named(list(record)):
            raise FileError(path, "no field names an id, a file or a text", "Name them id, path and text", number)
        records.append((number, {columns.plain_name(name): value for name, value in record.items()}))
    return records


def _row(path: StrPath, number: int, record: columns.Record, as_hypothesis: bool, first_channel: int) -> Row:
    key = columns.value_of(record, "id")
    audio = columns.value_of(record, "audio")
    if key and _FILE_NAME.fullmatch(key):
        audio = audio or key
        key = None
    try:
        span = columns.span_of(record)
    except ValueError:
        remedy = "Give the start and the end or duration in seconds, with the start first"
        raise FileError(path, "the row's times cannot be read", remedy, number) from None
    try:
        channel = columns.channel_of(record, first_channel)
    except ValueError:
        raise FileError(path, "the row's channel cannot be read", "Give a number, or A or B", number) from None
    text = record.get(columns.text_column(record, as_hypothesis) or "")
    recording = _stem(audio) if audio else columns.value_of(record, "session")
    return Row(
        id=as_id(key or recording) if key or recording else "",  # type: ignore[arg-type]
        audio=audio,
        text=None if text is None else " ".join(str(text).split()),
        speaker=columns.value_of(record, "speaker") or None,
        span=span,
        channel=channel,
        recording=as_id(recording) if recording else None,
        has_given_id=bool(key),
        nbest=_nbest(record.get("nbest")),
    )


def _nbest(entries: object) -> tuple[str, ...]:
    if not isinstance(entries, list):
        return ()
    return tuple(str(entry.get("text", "") if isinstance(entry, dict) else entry) for entry in entries)


def _stem(audio: str) -> str:
    name = PureWindowsPath(audio).name
    return PureWindowsPath(name).stem if re.search(r"\.[A-Za-z]\w{1,3}$", name) else name


def _with_ids(path: StrPath, rows: list[Row]) -> list[Row]:
    """Give the rows distinct ids. Those that name a recording get the same ones in whatever order they stand."""
    given = Counter(row.id for row in rows if row.has_given_id)
    if twice := next((key for key, count in given.items() if count > 1), None):
        raise FileError(path, f"the id {excerpt(twice)} is used twice", "Give each row its own id")
    parts = Counter((row.audio, row.recording) for row in rows)
    names = []
    for number, row in enumerate(rows, 1):
        if not row.id:
            names.append(as_id(Path(path).stem) if len(rows) == 1 else str(number))
        elif row.has_given_id or parts[row.audio, row.recording] == 1:
            names.append(row.id)
        else:
            names.append(row.id + _place_in_recording(row))
    order = sorted(range(len(rows)), key=lambda index: (rows[index].audio or "", rows[index].text or ""))
    folders = [PureWindowsPath(rows[index].audio or "").parent.name for index in order]
    ids = dict(zip(order, distinct_ids([names[index] for index in order], folders), strict=True))
    return [row._replace(id=ids[index]) for index, row in enumerate(rows)]


def _place_in_recording(row: Row) -> str:
    channel = f"-ch{row.channel}" if row.channel else ""
    times = [f"-{round(100 * seconds):07}" for seconds in row.span if math.isfinite(seconds)]
    return channel + ("" if row.span == (0.0, math.inf) else "".join(times))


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
        titles = names or ["id", "text"]
        if "".join(cells[len(titles) :]).strip():
            if "text" not in columns.parts_named(titles[-1:]):
                raise FileError(path, "the row has more cells than the header", "Put its text in quotes", number)
            cells = [*cells[: len(titles) - 1], delimiter.join(cells[len(titles) - 1 :])]
        yield number, dict(zip(titles, [*cells, *[""] * len(titles)], strict=False))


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
