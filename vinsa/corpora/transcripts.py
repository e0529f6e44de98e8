"""What was said: the transcripts of a corpus in any layout, or of one transcript file."""

import re
from contextlib import suppress
from pathlib import Path

from decoder.wer.tables import is_table_name, read_rows
from decoder.wer.timed import Turn
from decoder.wer.transcripts import TranscriptFile, looks_like_id, open_transcripts, starts_with_ids
from vinsa.corpora.finding import find_utterances, row_utterance
from vinsa.corpora.paths import AUDIO_SUFFIXES, SCORE_SUFFIXES, files_below
from vinsa.corpora.utterance import Utterance, file_utterance
from vinsa_support.errors import FileError, StrPath, collecting_warnings, option, some_of, warn
from vinsa_support.tables import read_table
from vinsa_support.text import read_lines
from vinsa_support.writing import holds_results

_BESIDE = ".lab", ".LAB", ".txt", ".TXT", ".normalized.txt"
_LEADING_TIMES = re.compile(r"^\d+ \d{4,} (?=\S)")  # TIMIT's samples, or HTK's units of 100 ns


def read_transcripts(path: StrPath, *, layout: str | None = None) -> dict[str, str]:
    """Read `{id: sentence}` from a transcript file or a corpus. Plain lines get their numbers as ids.

    `layout` is one of kaldi, trn, json, table, ctm, stm and plain. By default it is told from the content.

    Args:
        path: The file to read.
        layout: One of kaldi, trn, json, table, ctm, stm and plain. By default it is told from the content.
    """
    return open_said(path, layout).sentences()


def read_said(path: StrPath) -> dict[str, str]:
    """Likewise where there must be ids, so that first words are taken as ids however they look."""
    return open_said(path).sentences("kaldi")


def said_in_one(path: StrPath, key: str) -> str:
    """One recording's transcript: its line, in a file that has ids; or else the whole text, in whatever lines."""
    file = open_said(path)
    has_line = file.first_words.count(key) == 1 and (
        file.first_words[0] == key or len(set(file.first_words)) == len(file.filled)
    )
    if not file.layout and not has_line:
        return " ".join(line for _, line in file.filled)
    said = file.sentences("kaldi")
    if key in said or (len(said) == 1 and file.known):
        return said.get(key, next(iter(said.values())))
    if file.layout == "kaldi" and not starts_with_ids(file) and not file.known:  # prose in a file called `text`
        return " ".join(line for _, line in file.filled)
    raise FileError(path, f"it has no transcript of {key}", "Add one, or give the words alone")


def open_said(path: StrPath, layout: str | None = None, as_hypothesis: bool = False) -> TranscriptFile:
    source = Path(path).parent if Path(path).suffix == ".scp" else Path(path)
    is_recording = source.suffix.lower() in AUDIO_SUFFIXES | SCORE_SUFFIXES and source.is_file()
    if not is_recording and (not source.is_dir() or (source / "text").is_file()):
        return open_transcripts(source, layout, as_hypothesis)
    files = [source] if is_recording else files_below(source)
    if (source / "wav.scp").is_file() or any(own.suffix.lower() in AUDIO_SUFFIXES | SCORE_SUFFIXES for own in files):
        said = _kept_with_audio(source, files)
    else:  # such as a folder of results
        said = {key: text for own in files for key, text in _of_lone_file(own).items()}
    if not said:
        remedy = f"Put a .txt beside each recording, or lines of `id words` in a file `text`, or give {option('text')}"
        raise FileError(path, "there are no transcripts here", remedy)
    return TranscriptFile(path, [], "kaldi", said)


def speakers_of(path: StrPath) -> dict[str, str]:
    """Those that a corpus or transcript file names, or the `utt2spk` beside it."""
    source = Path(path)
    if (beside := (source if source.is_dir() else source.parent) / "utt2spk").is_file():
        return read_table(beside)
    rows = read_rows(source) if is_table_name(source) and source.is_file() else []
    return {row.id: row.speaker for row in rows if row.speaker}


def turns_of(path: StrPath, said: dict[str, str]) -> dict[str, Turn]:
    """A corpus's utterances as an STM file would list them, if they are parts of longer recordings."""
    source = Path(path).parent if Path(path).name == "text" else Path(path)
    if not ((source / "wav.scp").is_file() or is_table_name(source)):
        return {}
    with collecting_warnings():
        found = [own for own in find_utterances(source, True) if isinstance(own, Utterance) and own.id in said]
    headings = [(own, own.heading(0.0)) for own in found] if any(own.recording for own in found) else []
    return {
        own.id: Turn(heading.recording or own.id, heading.channel or "1", *own.span, said[own.id], own.speaker)
        for own, heading in headings
    }


def _kept_with_audio(source: Path, files: list[Path]) -> dict[str, str]:
    """From a file beside each recording, else LibriSpeech's lists, else the tables at the top of the folder."""
    with collecting_warnings():  # listing runs no command, and whoever reads the audio reports its faults
        utterances = [own for own in find_utterances(source, True) if isinstance(own, Utterance)]
    listed = {key: text for own in files if own.name.endswith(".trans.txt") for key, text in read_table(own).items()}
    by_path: dict[Path, str | None] = {}
    for table in (own for own in files if own.parent == source and is_table_name(own)):
        with suppress(FileError):  # not every table in a corpus is of transcripts
            rows = [row for row in read_rows(table) if row.text is not None]
            by_path |= {Path(row_utterance(table, row).source).resolve(): row.text for row in rows if row.audio}
            listed |= {row.id: row.text or "" for row in rows if not row.audio}
    said, disputed = {}, []
    for own in utterances:
        audio, stem = Path(own.source), file_utterance(own.source).id
        beside = [path for ending in _BESIDE if (path := audio.with_name(audio.stem + ending)).is_file()]
        texts = [_whole_text(path, own.id) for path in beside]
        if len(set(texts)) > 1:
            disputed.append(str(beside[0]))
        text = texts[0] if texts else by_path.get(audio.resolve(), listed.get(stem))
        if text is not None:
            said[own.id] = text
    if disputed:
        warn(f"Some recordings have two transcripts that differ. These are used: {some_of(disputed, 3)}.")
    return said


def _of_lone_file(path: Path) -> dict[str, str]:
    if path.name.endswith(".trans.txt"):
        return read_table(path)
    if path.suffix.lower() in (".txt", ".lab"):
        return {(key := file_utterance(path).id): _whole_text(path, key)}
    return open_transcripts(path).sentences() if path.suffix in (".json", ".trn", ".ctm", ".srt", ".vtt") else {}


def _whole_text(path: Path, key: str) -> str:
    """One recording's text. The id that `decode` puts first is no word of it."""
    words = " ".join(_LEADING_TIMES.sub("", line) for _, line in read_lines(path)).split()
    return " ".join(words[1:] if words[:1] == [key] and _is_ours(path, key) else words)


def _is_ours(path: Path, key: str) -> bool:
    return looks_like_id(key) or holds_results(path.parent)
