"""Finding audio files: in folders, and where lists say that they are."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from vinsa_support.errors import FileError, StrPath, collecting_warnings
from vinsa_support.files.text import read_blocks

AUDIO_SUFFIXES = {
    *(".wav", ".wave", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".sph", ".nist", ".aif", ".aiff", ".au", ".caf"),
    *(".w64", ".raw", ".pcm", ".ulaw", ".alaw", ".gsm", ".g722", ".sln"),
    *(f".sln{kilohertz}" for kilohertz in (12, 16, 24, 32, 44, 48)),
    *(".m4a", ".m4b", ".aac", ".wma", ".amr", ".3gp", ".webm", ".mp4", ".m4v", ".mov", ".mkv", ".mka", ".avi"),
    *(".mpg", ".mpeg", ".wmv", ".flv", ".ogv", ".ts", ".m2ts", ".mts", ".ac3", ".eac3", ".mp2", ".wv"),
}
SCORE_SUFFIXES = {".npy", ".npz"}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")


def is_audio_file(path: Path) -> bool:
    return path.suffix.lower() in AUDIO_SUFFIXES and not _is_raw_text(path)


def _is_raw_text(path: Path) -> bool:
    """Return whether a `.raw` file holds words, such as a corpus's unnormalised transcripts, and not samples."""
    if path.suffix.lower() != ".raw":
        return False
    with suppress(FileError), collecting_warnings():
        _, opening = next(read_blocks(path), (0, ""))
        return " " in opening.replace("\t", " ") and not _CONTROL_CHARACTER.search(opening)
    return False


def files_below(folder: Path) -> list[Path]:
    """Return the files in and below a folder, in order and without hidden ones."""
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [Path(parent, name) for name in names if not name.startswith(".")]
    return sorted(found)


def listed_path(written: str, folders: Iterable[Path]) -> str:
    """Seek a path in each folder and then the working one, as written and as other systems would have stored it."""
    places = [*folders, Path.cwd()]
    candidates = (place / spelling for spelling in _spellings(written) for place in places)
    return os.fspath(next((path for path in candidates if os.path.exists(path)), places[0] / written))  # noqa: PTH110


def _spellings(written: str) -> Iterator[str]:
    for slashed in dict.fromkeys([written, written.replace("\\", "/")]):
        yield os.path.expanduser(slashed)  # noqa: PTH111 (this one never raises)
        if not slashed.isascii():  # text is read composed, but macOS decomposes names
            folder, slash, name = slashed.rpartition("/")
            yield unicodedata.normalize("NFD", slashed)
            yield folder + slash + unicodedata.normalize("NFD", name)


def noise_files(source: StrPath) -> list[StrPath]:
    """Return the recordings of a folder, or else the one source."""
    if not Path(source).is_dir():
        return [source]
    found: list[StrPath] = [path for path in files_below(Path(source)) if is_audio_file(path)]
    if not found:
        raise FileError(source, "the folder holds no audio files", "Name a recording of noise, or a folder of them")
    return found
