"""Writing a file atomically, and never over an input of the run."""

import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from vinsa_support.errors import FileError, StrPath, option
from vinsa_support.files.locks import try_lock
from vinsa_support.files.reads import bytes_digest, file_digest, input_at

_STANDARD_OUTPUT = "-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"
_OPEN_DESCRIPTOR = re.compile(r"/dev/stderr|/(dev|proc/self)/fd/\d+")

Hook = Callable[[], None]
_hooks: ContextVar[tuple[tuple[Path, Hook, Hook], ...]] = ContextVar("hooks", default=())


def is_standard_output(path: StrPath) -> bool:
    return os.fspath(path) in _STANDARD_OUTPUT


def is_stream(path: StrPath) -> bool:
    """Return whether a path is a pipe, a device or an open descriptor, which is written through, not replaced."""
    named = is_standard_output(path) or _OPEN_DESCRIPTOR.fullmatch(os.fspath(path))
    return bool(named) or (os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path))  # noqa: PTH110, PTH112, PTH113


def check_writable(path: StrPath, replaceable: Container[str | None] | None = None) -> None:
    """An input of the run is never replaced. Nor is a file whose digest is not `replaceable`, if that is given."""
    if is_stream(path):
        return
    if source := input_at(path):
        also = "" if source == Path(path).absolute() else f" (as {source})"
        raise FileError(path, f"this is an input{also}, so it cannot be the output", "Write to another path")
    if replaceable is not None and (digest := file_digest(path)) and digest not in replaceable:
        remedy = f"Move it away, or replace it with {option('overwrite', 'overwrite=True')}"
        raise FileError(path, "kept, since it was edited or Vinsa has no record of writing it", remedy)


def check_folder(path: StrPath) -> None:
    """Refuse a file or a stream for an output that can only be a folder."""
    if is_stream(path) or os.path.isfile(path):  # noqa: PTH113 (this one never raises)
        raise FileError(path, "this output is several files", "Name a folder")


@contextmanager
def on_replacing(path: StrPath, before: Hook, after: Hook) -> Iterator[None]:
    """Have two functions called around the moment at which `atomic_path` replaces this file."""
    outer = _hooks.get()
    _hooks.set((*outer, (Path(path).resolve(), before, after)))
    try:
        yield
    finally:
        _hooks.set(outer)  # not `reset`, since a generator may end in another context


def _replace(scratch: Path, target: Path) -> None:
    hooks = [(before, after) for path, before, after in _hooks.get() if path == target]
    for before, _ in hooks:
        before()
    scratch.replace(target)
    for _, after in hooks:
        after()


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Give a scratch path that replaces `path` only once it has been written in full."""
    check_writable(path)
    with _explaining_failure(path):
        if is_stream(path):
            with tempfile.TemporaryDirectory() as folder:
                scratch = Path(folder, "output")
                yield scratch
                _copy_to_stream(scratch, path)
            return
        target = Path(path).resolve()
        if target.is_dir():
            raise FileError(path, "this is a folder", "Name a file to write")
        target.parent.mkdir(parents=True, exist_ok=True)
        with _scratch_beside(target) as scratch:
            yield scratch
            _replace(scratch, target)


@contextmanager
def _scratch_beside(target: Path) -> Iterator[Path]:
    """Give the target's own scratch file, which takes over what a killed run left. If it is in use, give another."""
    scratch = target.with_name(f".{bytes_digest(os.fsencode(target.name))[:12]}.partial")
    # Windows cannot rename a file that is open, as a locked one is.
    lock = None if sys.platform == "win32" or scratch.is_symlink() else try_lock(scratch)
    with lock or nullcontext():
        if lock and _is_still_at(scratch, lock):
            lock.truncate(0)
        else:
            scratch = target.with_name(f".{secrets.token_hex(6)}.partial")
        try:
            yield scratch
        except BaseException:
            scratch.unlink(missing_ok=True)
            raise


def _is_still_at(path: Path, file: BinaryIO) -> bool:
    try:
        return os.path.samestat(path.lstat(), os.fstat(file.fileno()))
    except OSError:
        return False


def _copy_to_stream(scratch: Path, path: StrPath) -> None:
    with scratch.open("rb") as source:
        if is_standard_output(path):
            sys.stdout.flush()
            shutil.copyfileobj(source, sys.stdout.buffer)
        else:
            with Path(path).open("ab") as stream:
                shutil.copyfileobj(source, stream)


@contextmanager
def _explaining_failure(path: StrPath) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        remedy = "Check the folder, its permissions and the free space"
        raise FileError(path, f"cannot be written ({error.strerror})", remedy) from None
