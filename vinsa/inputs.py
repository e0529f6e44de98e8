"""Finding the utterances in what the user names: files, folders and Kaldi data folders."""

import math
import os
import re
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from acoustic.audio import RAW_SUFFIXES, read_audio
from vinsa.results import Failure
from vinsa_support.errors import FileError, StrPath, VinsaError, excerpt, warn
from vinsa_support.tables import read_table

_AUDIO_SUFFIXES = {
    *(".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".sph", ".nist", ".aif", ".aiff", ".au", ".caf", ".w64"),
    *RAW_SUFFIXES,
    *(".m4a", ".aac", ".wma", ".webm", ".amr"),  # unsupported, but worth a message rather than silence
}


@dataclass(frozen=True, kw_only=True)
class Utterance:
    id: str
    source: str  # a path, `-`, or a shell command
    is_command: bool = False
    speaker: str | None = None
    span: tuple[float, float] = (0.0, math.inf)  # seconds of the recording

    def absolute(self) -> "Utterance":
        """For a process with another working folder."""
        return self if self.is_command else replace(self, source=str(Path(self.source).absolute()))

    def audio(self, rate: int, channel: int | None = None, raw_rate: int | None = None) -> Iterator[np.ndarray]:
        if not self.is_command:
            yield from read_audio(self.source, rate, channel=channel, raw_rate=raw_rate, span=self.span)
            return
        with tempfile.TemporaryDirectory() as folder:
            output = Path(folder, "output of the command")
            with output.open("wb") as file:
                status = subprocess.call(self.source, shell=True, stdin=subprocess.DEVNULL, stdout=file)
            if status:
                raise VinsaError(f"{self.id}: {excerpt(self.source)} failed with status {status}. Run it by hand.")
            yield from read_audio(output, rate, channel=channel, raw_rate=raw_rate, span=self.span)


Inputs = StrPath | Iterable[StrPath | Utterance | Failure]


def find_utterances(inputs: Inputs, allow_commands: bool = False) -> list[Utterance | Failure]:
    """List the utterances in order, each with its own id. What cannot be listed becomes a Failure."""
    found: list[Utterance | Failure] = []
    for name in [inputs] if isinstance(inputs, str | os.PathLike) else inputs:
        if isinstance(name, Utterance | Failure):
            found.append(name)
            continue
        path = Path(name)
        try:
            if path.suffix == ".scp" or os.path.isfile(path / "wav.scp"):  # noqa: PTH113 (this one never raises)
                found += _listed(path if path.is_file() else path / "wav.scp", allow_commands)
            elif os.path.isdir(path):  # noqa: PTH112
                found += [file_utterance(file) for file in _audio_files(path)]
            else:
                found.append(file_utterance(name))
        except VinsaError as error:
            found.append(Failure(id=file_utterance(name).id, error=error))
    return _with_distinct_ids(found)


def file_utterance(path: StrPath) -> Utterance:
    stem = "stdin" if os.fspath(path) == "-" else Path(path).stem
    return Utterance(id=_as_id(stem), source=os.fspath(path))


def _as_id(name: str) -> str:
    """Ids are single printable words, since output lines are split at spaces."""
    return re.sub(r"[\s\x00-\x1f\x7f\ud800-\udfff]", "_", name) or "_"


def _audio_files(folder: Path) -> list[Path]:
    files = sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in _AUDIO_SUFFIXES
        and not path.is_dir()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    )
    if not files:
        raise FileError(folder, "the folder holds no audio files and no wav.scp", "Check the path")
    return files


def _listed(scp: Path, allow_commands: bool) -> list[Utterance | Failure]:
    recordings = {key: _recording(scp, key, source, allow_commands) for key, source in read_table(scp).items()}
    if not recordings:
        raise FileError(scp, "it lists no audio", "Write lines of: id path")
    segments, speaker_list = scp.with_name("segments"), scp.with_name("utt2spk")
    listed = list(recordings.values())
    if segments.is_file():
        listed = [_segment(segments, key, text, recordings) for key, text in read_table(segments).items()]
    speakers = read_table(speaker_list) if speaker_list.is_file() else {}
    return [replace(own, speaker=speakers.get(own.id)) if isinstance(own, Utterance) else own for own in listed]


def _recording(scp: Path, key: str, source: str, allow_commands: bool) -> Utterance | Failure:
    if not source:
        return Failure(id=key, error=FileError(scp, f"{key} has no path", "Write lines of: id path"))
    if not source.endswith("|"):
        source = source[1:-1] if source[0] == source[-1] and source[0] in "\"'" else source
        beside = scp.parent / source
        in_working_folder = os.path.exists(source) and not os.path.exists(beside)  # noqa: PTH110
        return Utterance(id=key, source=os.fspath(Path(source).absolute() if in_working_folder else beside))
    if allow_commands:
        return Utterance(id=key, source=source[:-1], is_command=True)
    remedy = "If you trust this list, add --allow-commands"
    return Failure(id=key, error=FileError(scp, f"{key} is the command {excerpt(source)}", remedy))


def _segment(path: Path, key: str, text: str, recordings: dict[str, Utterance | Failure]) -> Utterance | Failure:
    try:
        name, start, end = text.split()
        recording, span = recordings[name], (float(start), math.inf if end == "-1" else float(end))
        if not 0 <= span[0] < span[1]:
            raise ValueError(text)
    except (ValueError, KeyError):
        remedy = "Write lines of: id recording start end, with a recording from wav.scp"
        return Failure(id=key, error=FileError(path, f"cannot use the segment {key}", remedy))
    return replace(recording, id=key, span=span) if isinstance(recording, Utterance) else replace(recording, id=key)


def _with_distinct_ids(found: list[Utterance | Failure]) -> list[Utterance | Failure]:
    """Put the folder's name before each id that clashes, and a number after any that still does."""
    uses = Counter(own.id for own in found)
    taken = {key for key, count in uses.items() if count == 1}
    renamed = []
    for index, own in enumerate(found):
        if uses[own.id] > 1:
            folder = Path(own.source).absolute().parent.name if isinstance(own, Utterance) else ""
            key = stem = _as_id(f"{folder}-{own.id}".lstrip("-"))
            number = 1
            while key in taken:
                key = f"{stem}-{(number := number + 1)}"
            taken.add(key)
            renamed.append(key)
            found[index] = replace(own, id=key)
    if renamed:
        warn(f"{len(renamed)} inputs share an id with another, so they get longer ones, such as {renamed[0]}.")
    return found
