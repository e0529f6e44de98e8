"""The record of the files that a model or a step was made from, which tells when a stored result is stale."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from vinsa_support.errors import StrPath

_records: ContextVar[tuple[set[Path], ...]] = ContextVar("records", default=())


@contextmanager
def recording_reads(*, private: bool = False) -> Iterator[set[Path]]:
    """Give a set that collects the files that are read. Records nest, but a `private` one is kept from outer ones."""
    files: set[Path] = set()
    outer = () if private else _records.get()
    token = _records.set((*outer, files))
    try:
        yield files
    finally:
        _records.reset(token)


def note_read(path: StrPath) -> None:
    """Record that a file is read. Anything but a plain file is passed over."""
    if _records.get() and is_plain_file(path):
        for files in _records.get():
            files.add(Path(path).absolute())


def is_plain_file(path: StrPath) -> bool:
    """Return whether a path leads to a plain file. Unlike `Path.is_file`, this never raises."""
    return os.path.isfile(path)  # noqa: PTH113


def file_digests(paths: Iterable[Path]) -> dict[str, str | None]:
    return {str(path): file_digest(path) for path in sorted(paths)}


def file_digest(path: StrPath) -> str | None:
    """Return a digest of a plain file's content, or None if there is no such file."""
    if not is_plain_file(path):
        return None
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except OSError:
        return None


def bytes_digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
