"""The record of the files that a run has read. It keeps inputs from being replaced, and results from going stale."""

import hashlib
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

from vinsa_support.errors import StrPath

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class Reads:
    """Files by their identity, so that any path or link to one is known for it."""

    def __init__(self, private: bool) -> None:
        self.private = private
        self.files: dict[tuple[int, int], Path] = {}

    def digests(self) -> dict[str, str | None]:
        return {str(path): file_digest(path) for path in sorted(self.files.values())}


_records: ContextVar[tuple[Reads, ...]] = ContextVar("records", default=())


@contextmanager
def recording_reads(*, private: bool = False) -> Iterator[Reads]:
    """Record the files that are read.

    Records nest. A `private` one is for Vinsa's own working files, which are nobody's inputs.
    """
    reads = Reads(private)
    token = _records.set((*(() if private else _records.get()), reads))
    try:
        yield reads
    finally:
        _records.reset(token)


def as_one_run(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Make a public function one run, so that no file that it reads can be replaced."""

    @wraps(function)
    def run(*arguments: Arguments.args, **named: Arguments.kwargs) -> Value:
        with recording_reads():
            return function(*arguments, **named)

    return run


def note_read(path: StrPath) -> None:
    """Record a file as an input, even if the run has yet to read it. Anything but a plain file is passed over."""
    if _records.get() and (identity := _identity(path)):
        for reads in _records.get():
            if identity not in reads.files:
                reads.files[identity] = Path(path).absolute()


def input_at(path: StrPath) -> Path | None:
    """Return the input of the current run that this path leads to, if any."""
    identity = _identity(path)
    found = (reads.files.get(identity) for reads in _records.get() if identity and not reads.private)
    return next(
        (recorded for recorded in found if recorded and _identity(recorded) == identity), None
    )  # identities are reused


def file_digest(path: StrPath) -> str | None:
    """Return a digest of a plain file's content, or None if there is no such file."""
    if not _identity(path):
        return None
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except OSError:
        return None


def bytes_digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def _identity(path: StrPath) -> tuple[int, int] | None:
    try:
        status = os.stat(path)  # noqa: PTH116 (a Path for each utterance of a corpus is slow)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
