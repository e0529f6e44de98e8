"""The rule for an output that is one file: it replaces only a file of its own kind, unless told to overwrite.

Most kinds are told by their content. Plain text cannot be, so the cache also remembers what was last written where.
"""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from vinsa_support.errors import FileError, StrPath, VinsaError, collecting_warnings, option
from vinsa_support.files.cache import cache_folder
from vinsa_support.files.reads import bytes_digest, file_digest, recording_reads
from vinsa_support.files.text import read_lines
from vinsa_support.files.writing import check_writable, is_stream, on_replacing

_SAMPLED_LINES = 200


class OutputKind(NamedTuple):
    name: str  # as a message calls it, such as "a language model"
    matches: Callable[[Path], bool]  # whether an existing file's content is of this kind
    is_remembered: bool = False  # if so, a file that was edited since Vinsa wrote it is kept too


@contextmanager
def protected_output(path: StrPath | None, kind: OutputKind, overwrite: bool = False) -> Iterator[None]:
    """Guard the work that writes one file, or nothing if there is no path.

    Before the work, it refuses an input of the run, a file of another kind and one that was edited. It checks again
    just before the file is replaced, which is atomic. Afterwards it records the file, so that a rerun may replace it.
    """
    if path is None or is_stream(path):
        yield
        return
    check = partial(_check, path, kind, overwrite)
    check()
    with on_replacing(path, before=check, after=partial(_remember, path, kind)):
        yield


def _check(path: StrPath, kind: OutputKind, overwrite: bool) -> None:
    check_writable(path)
    if overwrite or not os.path.isfile(path) or not Path(path).stat().st_size:  # noqa: PTH113
        return
    remedy = f"Write to another path, or replace it with {option('overwrite', 'overwrite=True')}"
    written_kind, _, written_digest = _remembered(path).rpartition(" ")
    if kind.is_remembered and written_kind == kind.name:
        if written_digest == file_digest(path):
            return
        raise FileError(path, "kept, since it was edited after Vinsa wrote it", remedy)
    with suppress(VinsaError), collecting_warnings(), recording_reads(private=True):
        if kind.matches(Path(path)):
            return
    raise FileError(path, f"kept, since it exists and is not {kind.name} that this command wrote", remedy)


def _remember(path: StrPath, kind: OutputKind) -> None:
    if kind.is_remembered and (digest := file_digest(path)):
        with suppress(OSError):  # without the note, a rerun goes by the file's content
            note = _note_of(path)
            note.parent.mkdir(exist_ok=True)
            note.write_text(f"{kind.name} {digest}")


def first_lines(path: Path, count: int = _SAMPLED_LINES) -> list[str]:
    """Return the first lines of a text file that are not blank."""
    return list(islice((line for _, line in read_lines(path) if line), count))


def every_line(pattern: str) -> Callable[[Path], bool]:
    """Return a test of whether all of a file's first lines match a pattern."""
    return lambda path: all(re.fullmatch(pattern, line) for line in first_lines(path))


def starts_with(pattern: str) -> Callable[[Path], bool]:
    """Return a test of whether a file's first lines, taken together, start with a pattern."""
    return lambda path: bool(re.match(pattern, "\n".join(first_lines(path, 5))))


def _remembered(path: StrPath) -> str:
    try:
        return _note_of(path).read_text()
    except (OSError, ValueError):
        return ""


def _note_of(path: StrPath) -> Path:
    return cache_folder() / "written" / bytes_digest(os.fsencode(Path(path).resolve()))
