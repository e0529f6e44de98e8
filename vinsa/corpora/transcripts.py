"""What was said: the transcripts of a corpus in any layout, or of one transcript file."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from lm.transcripts.files import TextFile, Transcripts, open_source, read_source, sentence_lines, with_first_choices
from lm.transcripts.ids_or_words import is_coded
from lm.transcripts.lines import are_labels
from lm.transcripts.records import Row, Turn
from vinsa.corpora.atis_discs import disc_speakers, disc_transcripts
from vinsa.corpora.finding import Inputs, find_utterances
from vinsa.corpora.listings import is_listing, listed_rows, row_utterance
from vinsa.corpora.paths import AUDIO_SUFFIXES, SCORE_SUFFIXES, files_below, is_audio_file
from vinsa.corpora.utterance import Utterance, file_utterance
from vinsa.options import InputOptions
from vinsa_support.errors import FileError, StrPath, collecting_warnings, option, require, some_of, warn
from vinsa_support.files.result_folder import ResultFolder, check_finished, file_name
from vinsa_support.files.text import read_lines, read_table
from vinsa_support.type_checks import checks_types

_LISTING_ONLY = InputOptions(allow_commands=True)  # listing runs no command
_BESIDE = ".lab", ".LAB", ".txt", ".TXT", ".normalized.txt"
_RESULT_ENDINGS = ".json", ".trn", ".ctm", ".srt", ".vtt"


class References(dict[str, str]):
    """Sentences by their ids, which carry their corpus's speakers into the errors that are counted against them."""

    def __init__(self, sentences: Mapping[str, str], speakers: Mapping[str, str]) -> None:
        super().__init__(sentences)
        self.speakers = speakers


@checks_types
def read_transcripts(path: StrPath, *, layout: str | None = None) -> dict[str, str]:
    """Read `{id: sentence}` from a transcript file or a corpus. Plain lines get their numbers as ids.

    Args:
        path: The file to read.
        layout: The name of the file's layout, such as kaldi, trn or plain. By default it is told from the file.
    """
    return References(open_references(path, layout).sentences, speakers_of(path))


@checks_types
def read_sentences(corpus: StrPath, *, layout: str | None = None) -> list[str]:
    """Return the sentences of a text, a transcript file or a corpus in any layout, as `lm.train` takes them.

    Args:
        corpus: A file or a folder.
        layout: The name of the file's layout, such as kaldi, trn or plain. By default it is told from the file.
    """
    if is_one_file(corpus):
        return list(sentence_lines(TextFile(os.fspath(corpus), layout)))
    return [with_first_choices(text) for text in open_references(corpus).sentences.values() if text]


def as_text(paths: Iterable[StrPath], layout: str | None = None) -> list[StrPath]:
    """Return files and corpora as one text for the package `lm`, which reads files itself, a part at a time."""
    text: list[StrPath] = []
    for path in paths:
        text += [TextFile(os.fspath(path), layout)] if is_one_file(path) else [*read_sentences(path), ""]
    return text


def is_one_file(path: StrPath) -> bool:
    """Return whether the transcripts are all in one file, and not beside the recordings or in a folder of results."""
    source = Path(path)
    if source.is_dir():
        return (source / "text").is_file()
    return source.suffix != ".scp" and not (source.is_file() and _is_recording(source))


def read_references(path: StrPath, layout: str | None = None) -> References:
    """Read transcripts that must have ids, so that first words are taken as ids however they look."""
    return References(open_references(path, layout, needs_ids=True).sentences, speakers_of(path))


def references_for(inputs: Inputs, transcripts: StrPath | None, layout: str | None = None) -> dict[str, str]:
    """Return what was said in some inputs, from a file of transcripts or else from the corpora themselves."""
    if transcripts is not None:
        return read_references(transcripts, layout)
    listed = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    are_paths = isinstance(listed, list | tuple) and all(isinstance(path, str | os.PathLike) for path in listed)
    require(are_paths, "Recordings in memory have no transcripts. Give them as references=.")
    sets = [read_references(path, layout) for path in listed]
    return References(
        {key: text for said in sets for key, text in said.items()},
        {key: speaker for said in sets for key, speaker in said.speakers.items()},
    )


def transcript_of(key: str, file: Transcripts) -> str:
    """Return one recording's transcript: its line in a file that has ids, or else the whole text."""
    if file.layout == "plain" or file.is_one_recording:
        return "\n".join(row.text for row in file.rows if row.text)
    said = file.sentences
    if key in said or (len(said) == 1 and file.layout in ("json", "table")):
        return said.get(key, next(iter(said.values())))
    raise FileError(file.path, f"it has no transcript of {key}", f"Add one, or give plain as {option('layout')}")


def open_references(path: StrPath, layout: str | None = None, **evidence: Any) -> Transcripts:
    """Return the transcripts of a file or a corpus. The `evidence` helps to tell a file's layout; see `Source`."""
    source = Path(path).parent if Path(path).suffix == ".scp" else Path(path)
    check_finished(source)
    if is_one_file(source):
        return read_source(open_source(source, **evidence), layout)
    files = [source] if source.is_file() else files_below(source)
    if source.is_dir() and (on_discs := disc_transcripts(source, files)):
        rows = [Row(key, text) for key, text in on_discs.items()]
    elif (source / "wav.scp").is_file() or any(map(_is_recording, files)):
        rows = [Row(key, text) for key, text in _kept_with_audio(source, files).items()]
    else:  # such as a folder of results
        folders = {parent: ResultFolder(parent) for parent in {source, *(file.parent for file in files)}}
        if folders[source].is_mixed():
            remedy = "Decode all of its inputs again in one run, or remove the results that are not wanted"
            raise FileError(source, "it holds results of different settings or models", remedy)
        listed = (_rows_of_lone_file(file, folders[file.parent].has_written(file.name)) for file in files)
        rows = list({row.id: row for of_file in listed for row in of_file}.values())
    if not rows:
        remedy = "Put a .txt beside each recording, or lines of `id words` in a file `text`, or name their file"
        raise FileError(path, "there are no transcripts here", remedy)
    return Transcripts(path, "kaldi", rows)


def _is_recording(path: Path) -> bool:
    return is_audio_file(path) or path.suffix.lower() in SCORE_SUFFIXES


def speakers_of(path: StrPath) -> dict[str, str]:
    """Return the speakers that a corpus or transcript file names, or that the `utt2spk` beside it does."""
    source = Path(path)
    beside = (source if source.is_dir() else source.parent) / "utt2spk"
    if beside.is_file():
        return read_table(beside)
    if source.is_dir():
        return disc_speakers(source, files_below(source))
    rows = listed_rows(source, if_any=True) if is_listing(source) else []
    return {row.id: row.speaker for row in rows if row.speaker}


def turns_of(path: StrPath, said: dict[str, str]) -> dict[str, Turn]:
    """Return a corpus's utterances as an STM file would list them, if they are parts of longer recordings."""
    source = Path(path).parent if Path(path).name == "text" else Path(path)
    if not ((source / "wav.scp").is_file() or is_listing(source)):
        return {}
    with collecting_warnings():
        found = [
            item for item in find_utterances(source, _LISTING_ONLY) if isinstance(item, Utterance) and item.id in said
        ]
    headers = (
        [(utterance, utterance.header(0.0)) for utterance in found]
        if any(utterance.recording for utterance in found)
        else []
    )
    return {
        utterance.id: Turn(
            header.recording or utterance.id,
            header.channel or "1",
            *utterance.span,
            said[utterance.id],
            utterance.speaker,
        )
        for utterance, header in headers
    }


def _kept_with_audio(source: Path, files: list[Path]) -> dict[str, str]:
    """Read the file beside each recording, else LibriSpeech's lists, else a top table or one called `metadata`."""
    with collecting_warnings():  # whoever reads the audio reports its faults
        utterances = [item for item in find_utterances(source, _LISTING_ONLY) if isinstance(item, Utterance)]
    listed = {key: text for file in files if file.name.endswith(".trans.txt") for key, text in read_table(file).items()}
    by_place: dict[tuple, str | None] = {}
    for table in (file for file in files if is_listing(file) and (file.parent == source or file.stem == "metadata")):
        with suppress(FileError):  # not every table in a corpus is of transcripts
            rows = [row for row in listed_rows(table) if row.text is not None]
            by_place |= {_place(row_utterance(table, row)): row.text for row in rows if row.audio}
            listed |= {row.id: row.text or "" for row in rows if not row.audio}
    said = {}
    disputed = []
    for utterance in utterances:
        audio = Path(utterance.source)
        stem = file_utterance(utterance.source).id
        beside = list(filter(Path.is_file, (audio.with_name(audio.stem + ending) for ending in _BESIDE)))
        texts = [_whole_text(path, utterance.id) for path in beside]
        if len(set(texts)) > 1:
            disputed.append(str(beside[0]))
        text = texts[0] if texts and not utterance.recording else by_place.get(_place(utterance), listed.get(stem))
        if text is not None:
            said[utterance.id] = text
    if disputed:
        warn(f"Some recordings have two transcripts that differ. These are used: {some_of(disputed, 3)}.")
    return said


def _place(utterance: Utterance) -> tuple:
    return Path(utterance.source).resolve(), utterance.span, utterance.channel


def _rows_of_lone_file(path: Path, is_ours: bool) -> Sequence[Row]:
    if path.name.endswith(".trans.txt"):
        return read_source(open_source(path), "kaldi").rows
    key = _id_of_result(path, is_ours)
    if path.suffix.lower() in (".txt", ".lab"):
        return _ranked_entries(path, key) or [Row(key, _whole_text(path, key, is_ours))]
    if path.suffix not in _RESULT_ENDINGS:
        return []
    file = read_source(open_source(path, needs_ids=True))
    return [Row(key, " ".join(file.sentences.values()))] if file.is_one_recording else file.rows


def _ranked_entries(path: Path, key: str) -> list[Row]:
    """Return the entries of the n-best list that `decode` wrote for an id, or nothing if the file is not one."""
    rows = [row for row in read_source(open_source(path), "kaldi").rows if row.id]
    return rows if [row.id for row in rows] == [f"{key}-{rank}" for rank in range(1, len(rows) + 1)] else []


def _id_of_result(path: Path, is_ours: bool) -> str:
    """Return the id that a file is named after. In a folder of our results, the name may be escaped or cut short."""
    key = file_utterance(path).id
    if Path(key).suffix.lower() in AUDIO_SUFFIXES and not is_ours:  # whisper.cpp's NAME.wav.txt
        return Path(key).stem
    if not is_ours:
        return key
    first_word = next((line.split()[0] for _, line in read_lines(path) if line), "") if path.suffix == ".txt" else ""
    return first_word if file_name(first_word, path.suffix) == path.name else unquote(key)


def _whole_text(path: Path, key: str, is_ours: bool = False) -> str:
    """Return one recording's text. The id that `decode` puts first is no word of it."""
    source = open_source(path)
    rows = read_source(source, "labels" if source.filled and are_labels(source) else "plain").rows
    words = " ".join(row.text or "" for row in rows).split()
    return " ".join(words[1:] if words[:1] == [key] and (is_coded(key) or is_ours) else words)
