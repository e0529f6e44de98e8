"""What was said: the transcripts of a corpus in any layout, or of one transcript file."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from lm.transcripts.files import TranscriptFile, looks_like_id, open_transcripts, starts_with_ids
from lm.transcripts.sentences import sentence_lines, with_first_choices
from lm.transcripts.tables import is_table_name, read_rows
from lm.transcripts.timed import Turn
from vinsa.corpora.finding import Inputs, find_utterances, row_utterance
from vinsa.corpora.paths import AUDIO_SUFFIXES, SCORE_SUFFIXES, files_below, is_audio_file
from vinsa.corpora.utterance import Utterance, file_utterance
from vinsa.options import InputOptions
from vinsa_support.errors import FileError, StrPath, collecting_warnings, require, some_of, warn
from vinsa_support.files.opening import read_bytes
from vinsa_support.files.result_folder import ResultFolder, check_finished, file_name, holds_results
from vinsa_support.files.text import read_lines, read_table
from vinsa_support.type_checks import checks_types

_LISTING_ONLY = InputOptions(allow_commands=True)  # listing runs no command
_BESIDE = ".lab", ".LAB", ".txt", ".TXT", ".normalized.txt"
_LEADING_TIMES = re.compile(r"^\d+ \d{4,} (?=\S)")  # TIMIT's samples, or HTK's units of 100 ns


@checks_types
def read_transcripts(path: StrPath, *, layout: str | None = None) -> dict[str, str]:
    """Read `{id: sentence}` from a transcript file or a corpus. Plain lines get their numbers as ids.

    `layout` is one of kaldi, trn, json, table, ctm, stm and plain. By default it is told from the content.

    Args:
        path: The file to read.
        layout: One of kaldi, trn, json, table, ctm, stm and plain. By default it is told from the content.
    """
    return open_references(path, layout).sentences()


@checks_types
def read_sentences(corpus: StrPath) -> list[str]:
    """Return the sentences of a text, a transcript file or a corpus in any layout, as `lm.train` takes them.

    Args:
        corpus: A file or a folder.
    """
    if _holds_only_text(corpus):
        return list(sentence_lines(corpus))
    return [with_first_choices(text) for text in open_references(corpus).sentences().values() if text]


def as_text(paths: Iterable[StrPath]) -> list[str | Path]:
    """Return files and corpora as one text for the package `lm`, which reads files itself, a part at a time."""
    text: list[str | Path] = []
    for path in paths:
        text += [Path(path)] if _holds_only_text(path) else [*read_sentences(path), ""]
    return text


def _holds_only_text(path: StrPath) -> bool:
    source = Path(path)
    if source.is_dir():
        return (source / "text").is_file()
    return source.suffix != ".scp"


def read_references(path: StrPath) -> dict[str, str]:
    """Read transcripts that must have ids, so that first words are taken as ids however they look."""
    return open_references(path).sentences("kaldi")


def references_for(inputs: Inputs, transcripts: StrPath | None) -> dict[str, str]:
    """Return what was said in some inputs, from a file of transcripts or else from the corpora themselves."""
    if transcripts is not None:
        return read_references(transcripts)
    listed = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    are_paths = isinstance(listed, list | tuple) and all(isinstance(path, str | os.PathLike) for path in listed)
    require(are_paths, "Recordings in memory have no transcripts. Give them as references=.")
    return {key: text for path in listed for key, text in read_references(path).items()}


def reference_for(path: StrPath, key: str) -> str:
    """Return one recording's transcript: its line in a file that has ids, or else the whole text."""
    file = open_references(path)
    has_line = file.first_words.count(key) == 1 and (
        file.first_words[0] == key or len(set(file.first_words)) == len(file.filled)
    )
    if not file.layout and not has_line:
        return "\n".join(line for _, line in file.filled)
    said = file.sentences("kaldi")
    if key in said or (len(said) == 1 and file.known):
        return said.get(key, next(iter(said.values())))
    if file.layout == "kaldi" and not starts_with_ids(file) and not file.known:  # prose in a file called `text`
        return "\n".join(line for _, line in file.filled)
    raise FileError(path, f"it has no transcript of {key}", "Add one, or give the words alone")


def open_references(
    path: StrPath, layout: str | None = None, as_hypothesis: bool = False, column: str | None = None
) -> TranscriptFile:
    source = Path(path).parent if Path(path).suffix == ".scp" else Path(path)
    check_finished(source)
    is_recording = source.is_file() and _is_recording(source)
    if not is_recording and (not source.is_dir() or (source / "text").is_file()):
        return open_transcripts(source, layout, as_hypothesis, column=column)
    files = [source] if is_recording else files_below(source)
    nbest = {}
    if (source / "wav.scp").is_file() or any(map(_is_recording, files)):
        said = _kept_with_audio(source, files)
    else:  # such as a folder of results
        if holds_results(source) and ResultFolder(source).is_mixed():
            warn(f"{source} holds results of different settings or models. Decode all of them again, in one run.")
        said = {key: text for file in files for key, text in _of_lone_file(file).items()}
        nbest = {key: entries for file in files if file.suffix == ".json" for key, entries in _nbest_in(file).items()}
    if not said:
        remedy = "Put a .txt beside each recording, or lines of `id words` in a file `text`, or name their file"
        raise FileError(path, "there are no transcripts here", remedy)
    return TranscriptFile(path, [], "kaldi", said, nbest=nbest)


def _nbest_in(path: Path) -> Mapping[str, Sequence[str]]:
    return open_transcripts(path).nbest if b'"nbest"' in read_bytes(path) else {}


def _is_recording(path: Path) -> bool:
    return is_audio_file(path) or path.suffix.lower() in SCORE_SUFFIXES


def speakers_of(path: StrPath) -> dict[str, str]:
    """Return the speakers that a corpus or transcript file names, or that the `utt2spk` beside it does."""
    source = Path(path)
    beside = (source if source.is_dir() else source.parent) / "utt2spk"
    if beside.is_file():
        return read_table(beside)
    rows = read_rows(source) if is_table_name(source) and source.is_file() else []
    return {row.id: row.speaker for row in rows if row.speaker}


def turns_of(path: StrPath, said: dict[str, str]) -> dict[str, Turn]:
    """Return a corpus's utterances as an STM file would list them, if they are parts of longer recordings."""
    source = Path(path).parent if Path(path).name == "text" else Path(path)
    if not ((source / "wav.scp").is_file() or is_table_name(source)):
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
    for table in (file for file in files if is_table_name(file) and (file.parent == source or file.stem == "metadata")):
        with suppress(FileError):  # not every table in a corpus is of transcripts
            rows = [row for row in read_rows(table) if row.text is not None]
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


def _of_lone_file(path: Path) -> dict[str, str]:
    if path.name.endswith(".trans.txt"):
        return read_table(path)
    key = _id_of_result(path)
    if path.suffix.lower() in (".txt", ".lab"):
        return _ranked_entries(path, key) or {key: _whole_text(path, key)}
    if path.suffix not in (".json", ".trn", ".ctm", ".srt", ".vtt"):
        return {}
    file = open_transcripts(path)
    return {key: " ".join(file.sentences().values())} if file.is_one_recording else file.sentences()


def _ranked_entries(path: Path, key: str) -> dict[str, str]:
    """Return the entries of the n-best list that `decode` wrote for an id, or nothing if the file is not one."""
    lines = [line.partition(" ") for _, line in read_lines(path) if line]
    is_ranked = [first for first, _, _ in lines] == [f"{key}-{rank}" for rank in range(1, len(lines) + 1)]
    return {first: text for first, _, text in lines} if is_ranked else {}


def _id_of_result(path: Path) -> str:
    """Return the id that a file is named after. In a folder of our results, the name may be escaped or cut short."""
    key = file_utterance(path).id
    if Path(key).suffix.lower() in AUDIO_SUFFIXES and not holds_results(path.parent):  # whisper.cpp's NAME.wav.txt
        return Path(key).stem
    if not holds_results(path.parent):
        return key
    first_word = next((line.split()[0] for _, line in read_lines(path) if line), "") if path.suffix == ".txt" else ""
    return first_word if file_name(first_word, path.suffix) == path.name else unquote(key)


def _whole_text(path: Path, key: str) -> str:
    """Return one recording's text. The id that `decode` puts first is no word of it."""
    words = " ".join(_LEADING_TIMES.sub("", line) for _, line in read_lines(path)).split()
    return " ".join(words[1:] if words[:1] == [key] and _is_ours(path, key) else words)


def _is_ours(path: Path, key: str) -> bool:
    return looks_like_id(key) or holds_results(path.parent)
