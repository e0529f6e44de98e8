"""The one reader of corpora: the utterances in what the user names, in whatever layout."""

import os
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from lm.transcripts.ids import as_id, distinct_ids
from vinsa.corpora.atis_discs import disc_utterances, is_disc
from vinsa.corpora.kaldi import kaldi_utterances
from vinsa.corpora.listings import is_listing, listed_rows, listed_utterances, row_utterance
from vinsa.corpora.paths import AUDIO_SUFFIXES, SCORE_SUFFIXES, files_below, is_audio_file
from vinsa.corpora.utterance import Item, Utterance, file_utterance, given_utterance, with_members
from vinsa.options import InputOptions
from vinsa.results import Failure
from vinsa_support.errors import FileError, StrPath, VinsaError, note, require, some_of, warn
from vinsa_support.files.result_folder import check_finished

Inputs = StrPath | Iterable[Any] | Mapping[str, Any]  # paths, or recordings as `given_utterance` takes them
_TEXT_SUFFIXES = "", ".txt", ".lab", ".json", ".jsonl", ".csv", ".tsv", ".srt", ".vtt", ".textgrid", ".md", ".ctm"


def find_utterances(inputs: Inputs, reading: InputOptions | None = None) -> list[Item]:
    """Return the utterances in order, each with its own id. What cannot be listed becomes a Failure."""
    reading = reading or InputOptions()
    require(
        isinstance(inputs, os.PathLike | Iterable) and not isinstance(inputs, bytes | bytearray),
        "Give a path, or a list of paths or recordings.",
    )
    found: list[Item] = []
    listed = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    for key, given in listed.items() if isinstance(listed, Mapping) else enumerate(listed, 1):
        require(not isinstance(given, Real), "Give a list of recordings, not one recording.")
        is_name = isinstance(given, str | os.PathLike) and not isinstance(listed, Mapping)
        try:
            if isinstance(given, Utterance | Failure):
                found.append(given)
            elif is_name:
                found += _utterances_in(given, reading.allow_commands)
            else:
                found.append(replace(given_utterance(given, reading.sample_rate, reading.channel), id=as_id(str(key))))
        except VinsaError as error:
            found.append(Failure(id=file_utterance(given).id if is_name else as_id(str(key)), error=error))
    for index, item in enumerate(found):
        if isinstance(item, Utterance):
            raw_rate = item.raw_rate or reading.sample_rate
            found[index] = replace(
                item, raw_rate=raw_rate, encoding=reading.encoding, channel=item.channel or reading.channel
            )
    return _with_distinct_ids(found)


def audio_files(items: Iterable[Item]) -> list[str]:
    """Return the files that hold the audio of some utterances."""
    return [item.source for item in items if isinstance(item, Utterance) and item.data is None]


def require_some_readable(items: Sequence[Item]) -> None:
    """Refuse a batch in which nothing could be listed and no file exists. This is quick, unlike loading a model."""
    errors = []
    for item in items:
        if isinstance(item, Failure):
            errors.append(item.error)
        elif item.is_file and not os.path.lexists(item.source):
            errors.append(FileError(item.source, "no such file", "Check the path"))
        else:
            return
    if errors:
        raise errors[0]


def _utterances_in(name: StrPath, allow_commands: bool) -> list[Item]:
    path = Path(name)
    if path.suffix.lower() not in AUDIO_SUFFIXES:  # one recording is whole whatever has become of its folder
        check_finished(path)
    if path.suffix == ".scp" or os.path.isfile(path / "wav.scp"):  # noqa: PTH113 (this one never raises)
        listed = kaldi_utterances(path if path.is_file() else path / "wav.scp", allow_commands)
        return [part for item in listed for part in _members(item, keep_id=True)]
    if os.path.isdir(path):  # noqa: PTH112
        return _folder_utterances(path)
    if is_listing(path):
        return [part for item in listed_utterances(path) for part in _members(item, keep_id=True)]
    return _members(file_utterance(name))


def _members(item: Item, keep_id: bool = False) -> list[Item]:
    try:
        return [item] if isinstance(item, Failure) else [*with_members(item, keep_id)]
    except VinsaError as error:
        return [Failure(id=item.id, error=error)]


def _folder_utterances(folder: Path) -> list[Item]:
    files = files_below(folder)
    chapters = {path.name.removesuffix(".trans.txt") for path in files if path.name.endswith(".trans.txt")}
    recordings = list(filter(is_audio_file, files))
    if is_disc(recordings):
        return [*disc_utterances(folder, recordings)]
    found = list(map(file_utterance, recordings))
    found = _as_in_metadata(found, [path for path in files if path.stem == "metadata" and is_listing(path)])
    if not found and (stored := [path for path in files if path.suffix.lower() in SCORE_SUFFIXES]):
        return [part for path in stored for part in _members(file_utterance(path))]
    if not found:
        raise FileError(folder, "the folder holds no audio files and no wav.scp", "Check the path")
    passed_over = [path.name for path in files if path.suffix.lower() not in {*AUDIO_SUFFIXES, *_TEXT_SUFFIXES}]
    if passed_over:
        note(f"{folder}: {len(passed_over):,} file(s) are not audio, and are passed over: {some_of(passed_over, 3)}.")
    # LibriSpeech names its files speaker-chapter-number.
    return [
        replace(utterance, speaker=utterance.id.partition("-")[0])
        if utterance.id.rpartition("-")[0] in chapters
        else utterance
        for utterance in found
    ]


def _as_in_metadata(found: list[Utterance], tables: list[Path]) -> list[Utterance]:
    """Give a folder's recordings the speakers, segments and channels that its `metadata` tables have for them."""
    listed: dict[Path, list[Utterance]] = {}
    for table in tables:
        for row in listed_rows(table, if_any=True):
            if row.audio:
                utterance = row_utterance(table, row)
                listed.setdefault(Path(utterance.source).resolve(), []).append(utterance)
    return [part for whole in found for part in listed.get(Path(whole.source).resolve(), [whole])] if listed else found


def _with_distinct_ids(found: list[Item]) -> list[Item]:
    ids = [item.id for item in found]
    if len(set(ids)) == len(ids):
        return found
    folders = [Path(item.source).absolute().parent.name if isinstance(item, Utterance) else "" for item in found]
    keys = distinct_ids(ids, folders)
    renamed = [new for old, new in zip(ids, keys, strict=True) if old != new]
    warn(f"{len(renamed)} inputs share an id with another, so they get longer ones, such as {renamed[0]}.")
    return [replace(item, id=key) for item, key in zip(found, keys, strict=True)]


def with_references(items: Sequence[Item], references: Container[str]) -> list[Item]:
    """Return the utterances that have a transcript, with a warning of the rest."""
    listed = [item for item in items if isinstance(item, Failure) or item.id in references]
    require(listed, f"None of the utterances ({some_of((item.id for item in items), 3)}) has a transcript.")
    if len(listed) < len(items):
        warn(f"{len(items) - len(listed):,} utterance(s) have no transcript, and are left out.")
    return listed
