"""Corpora that are one file with a row for each utterance: tables, manifests and wav2letter's lists."""

import math
from dataclasses import replace
from pathlib import Path

from lm.transcripts.files import open_source
from lm.transcripts.layouts import LAYOUTS, choose_layout
from lm.transcripts.records import Row
from vinsa.corpora.paths import SCORE_SUFFIXES, listed_path
from vinsa.corpora.utterance import Item, Utterance, file_utterance
from vinsa.results import Failure
from vinsa_support.errors import FileError, StrPath
from vinsa_support.files.text import plain_suffix

_ENDINGS = {ending for layout in LAYOUTS if layout.name in ("json", "table", "wav2letter") for ending in layout.endings}
_AUDIO_FOLDERS = "", "clips", "audios", "wavs"  # beside a table, as in Common Voice and LJSpeech
_ROUNDING_SECONDS = 0.1
_WHOLE = 0.0, math.inf
_NAME_THE_PART = "Give each row a file, and any start, end, duration and channel, with times in seconds"


def is_listing(path: StrPath) -> bool:
    return plain_suffix(path) in _ENDINGS


def listed_rows(path: StrPath, if_any: bool = False) -> list[Row]:
    """Return the rows of a listing. With `if_any` it may be another kind of file, as those in a corpus's folder may."""
    try:
        source = open_source(path, needs_ids=True)
        layout = choose_layout(source)
        return list(layout.read(source)) if set(layout.endings) & _ENDINGS else []
    except FileError:
        if if_any:
            return []
        raise


def listed_utterances(path: Path) -> list[Item]:
    rows = _with_lhotse_recordings(path, listed_rows(path))
    if not rows or not all(row.audio for row in rows):
        remedy = "Give it a header and a column `path`, or write JSON lines with `audio_filepath`"
        raise FileError(path, "it does not list an audio file in each row", remedy)
    said: dict[tuple[object, ...], str | None] = {}
    items: list[Item] = []
    for row in rows:
        if said.setdefault((row.audio, row.span, row.channel), row.text) != row.text:
            problem = f"several rows give other words for the same audio, {row.audio}"
            raise FileError(path, problem, _NAME_THE_PART, row.line)
        try:
            items.append(row_utterance(path, row))
        except FileError as error:
            items.append(Failure(id=row.id, error=error))
    return items


def row_utterance(table: Path, row: Row) -> Utterance:
    if row.audio_problem:
        raise FileError(table, row.audio_problem, _NAME_THE_PART, row.line)
    whole = file_utterance(listed_path(row.audio or "", [table.parent / name for name in _AUDIO_FOLDERS]))
    span = _seconds_of(table, row, whole.source)
    recording = whole.id if span != _WHOLE or row.channel else None
    return replace(whole, id=row.id, speaker=row.speaker, span=span, channel=row.channel, recording=recording)


def _seconds_of(table: Path, row: Row, audio: str) -> tuple[float, float]:
    """Return the part of its file that a row is about. Most manifests give the whole file's length, rounded."""
    start, end = row.span
    if math.isinf(end):
        return row.span
    import soundfile

    try:
        header = soundfile.info(audio)
    except (soundfile.LibsndfileError, OSError, ValueError):
        return _WHOLE if not start and audio.lower().endswith(tuple(SCORE_SUFFIXES)) else row.span
    if row.counts_samples:
        start /= header.samplerate
        end /= header.samplerate
    if end > 10 * (header.duration + 1) and header.duration:
        problem = f"the row ends at {end:g}, but its audio lasts {header.duration:.1f} s"
        raise FileError(table, problem, _NAME_THE_PART, row.line)
    return (start, end) if start or end < header.duration - _ROUNDING_SECONDS else _WHOLE


def _with_lhotse_recordings(table: Path, rows: list[Row]) -> list[Row]:
    """Give supervisions the audio in the list of recordings that Lhotse writes beside them."""
    listed = table.with_name(table.name.replace("supervisions", "recordings"))
    if listed == table or not listed.is_file():
        return rows
    tracks = {track.id: track for track in listed_rows(listed)}
    found = []
    for row in rows:
        if not row.audio and (track := tracks.get(f"{row.recording}#{row.channel or 1}")):
            channel = row.channel and track.channel
            row = row._replace(
                audio=track.audio, channel=channel, audio_problem=row.audio_problem or track.audio_problem
            )
        found.append(row)
    return found
