"""Finding a corpus's files at any depth, and writing Kaldi data folders."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import soundfile

from vinsa_support.errors import FileError
from vinsa_support.files.text import write_lines


class Clip(NamedTuple):
    id: str
    audio: Path
    text: str | None = None
    speaker: str | None = None


def all_of(source: Path, pattern: str) -> list[Path]:
    if not (found := sorted(path for path in source.rglob(pattern) if path.is_file())):
        raise FileError(source, f"it holds no {pattern}", "Name the whole corpus, unpacked")
    return found


def one_of(source: Path, pattern: str) -> Path:
    return all_of(source, pattern)[0]


def write_clips(folder: Path, clips: Iterable[Clip]) -> None:
    """The audio is copied as FLAC, at its own rate."""
    clips = sorted(clips)
    folder.mkdir()
    for clip in clips:
        try:
            soundfile.write(folder / f"{clip.id}.flac", *soundfile.read(clip.audio, dtype="int16"))
        except soundfile.LibsndfileError:
            raise FileError(clip.audio, "it is missing, or cannot be read as audio", "Get a complete copy") from None
    write_lines(folder / "wav.scp", (f"{clip.id} {clip.id}.flac" for clip in clips))
    for name, field in ("text", "text"), ("utt2spk", "speaker"):
        if lines := [f"{clip.id} {getattr(clip, field)}" for clip in clips if getattr(clip, field)]:
            write_lines(folder / name, lines)
