"""Tables of utterances: CSV and TSV as spreadsheets and Common Voice write them, and JSON as NeMo and others do."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath
from typing import Any

from lm.transcripts import columns
from lm.transcripts.delimited import delimited_records
from lm.transcripts.ids import as_id, distinct_ids
from lm.transcripts.ids_or_words import FILE_NAME
from lm.transcripts.json_layouts import json_records
from lm.transcripts.records import Row, Source
from vinsa_support.errors import FileError, StrPath, excerpt, option, some_of
from vinsa_support.files.text import read_lines

_JUDGED_ROWS = 200


def read_json(source: Source) -> list[Row]:
    return _rows(source, json_records(source.path, list(source.all_lines())))


def read_delimited(source: Source) -> list[Row]:
    return _rows(source, delimited_records(source, list(source.all_lines())))


def _rows(source: Source, given: Iterable[tuple[int, dict[str, Any]]]) -> list[Row]:
    """Return a table's rows. A row with no id takes its file's name, with its times if it is one of several parts."""
    path = source.path
    records = {}
    for place, (number, fields) in enumerate(given):
        if not columns.parts_named(list(fields)):
            raise FileError(path, "no field names an id, a file or a text", "Name them id, path and text", number)
        record = {columns.plain_name(name): value for name, value in fields.items()}
        records[place, number] = _with_prediction(path, record, source.column) if source.column else record
    if source.as_hypothesis and not source.column and (rivals := _rival_text_columns(source, list(records.values()))):
        raise FileError(
            path, f"any of {some_of(rivals)} could be the hypothesis", f"Choose one with {option('column')}"
        )
    first_channel = 0 if any(columns.value_of(record, "channel") == "0" for record in records.values()) else 1
    rows = [_row(path, number, record, source.as_hypothesis, first_channel) for (_, number), record in records.items()]
    return _with_ids(path, rows)


def _with_prediction(path: StrPath, record: columns.Record, column: str) -> columns.Record:
    """Return a record in which the named column is the only prediction."""
    if columns.plain_name(column) not in record:
        raise FileError(path, f"it has no column {excerpt(column)}", f"Choose from: {some_of(record)}")
    predictions = columns.columns_of(record, "prediction")
    others = {name: value for name, value in record.items() if name not in predictions}
    return others | {"prediction": record[columns.plain_name(column)]}


def _rival_text_columns(source: Source, records: list[columns.Record]) -> list[str]:
    """Return the columns that could each be the hypothesis, if there are several."""
    chosen = columns.text_column(records[0], as_hypothesis=True) if records else None
    if not chosen:
        return []
    if predictions := columns.columns_of(records[0], "prediction"):
        differ = any(record.get(name) != record.get(chosen) for record in records for name in predictions)
        return predictions if differ else []
    judged = records[:_JUDGED_ROWS]
    if not source.is_also_reference:
        return _columns_much_like(chosen, judged)
    texts = ((name, value) for record in judged for name, value in record.items() if isinstance(value, str))
    unnamed = dict.fromkeys(name for name, value in texts if " " in value.strip() and not columns.parts_named([name]))
    return [chosen, *unnamed] if unnamed else _columns_much_like(chosen, judged)


def _columns_much_like(chosen: str, records: list[columns.Record]) -> list[str]:
    def words_in(name: str) -> set[tuple[int, str]]:
        texts = (str(record.get(name) or "").lower() for record in records)
        return {(place, word) for place, text in enumerate(texts) for word in re.findall(r"\w+", text)}

    words = words_in(chosen)
    texts = [name for name, value in records[0].items() if not isinstance(value, list | dict)]
    others = [name for name in texts if name != chosen and not columns.parts_named([name])]
    rivals = [name for name in others if 2 * len(words & words_in(name)) > len(words | words_in(name)) * 0.6]
    return [chosen, *rivals] if rivals else []


def _row(path: StrPath, number: int, record: columns.Record, as_hypothesis: bool, first_channel: int) -> Row:
    key = columns.value_of(record, "id")
    audio = columns.value_of(record, "audio")
    if key and FILE_NAME.fullmatch(key):
        audio = audio or key
        key = None
    try:
        span, counts_samples = columns.span_of(record)
    except ValueError:
        remedy = "Give the start and the end or duration in seconds, with the start first"
        raise FileError(path, "the row's times cannot be read", remedy, number) from None
    try:
        channel = columns.channel_of(record, first_channel)
    except ValueError:
        raise FileError(path, "the row's channel cannot be read", "Give a number, or A or B", number) from None
    text = record.get(columns.text_column(record, as_hypothesis) or "")
    if text is None and (text_file := columns.value_of(record, "text file")):
        places = Path(path).parent / text_file, Path(text_file)
        text = " ".join(line for _, line in read_lines(next(filter(Path.is_file, places), places[0])))
    recording = _stem(audio) if audio else columns.value_of(record, "session")
    return Row(
        id=as_id(key or recording) if key or recording else "",  # type: ignore[arg-type]
        audio=audio,
        text=None if text is None else "\n".join(" ".join(line.split()) for line in str(text).strip().splitlines()),
        line=number,
        counts_samples=counts_samples,
        audio_problem=columns.audio_problem(record),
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
