"""Writing a file atomically."""

import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vinsa_support.errors import FileError, StrPath
from vinsa_support.files.locks import try_lock
from vinsa_support.files.outputs import Output, is_standard_output, is_stream
from vinsa_support.files.reads import bytes_digest


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Give a scratch path that replaces `path` only once it has been written in full. The file keeps its mode."""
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
            scratch.touch(0o600 if target.exists() else 0o666, exist_ok=False)
            yield scratch
            if target.exists():
                shutil.copymode(target, scratch)
            if isinstance(path, Output):
                path.replace_with(scratch)
            else:
                scratch.replace(target)


@contextmanager
def _scratch_beside(target: Path) -> Iterator[Path]:
    """Give the target's own scratch path, which takes over what a killed run left. If it is in use, give another."""
    name = bytes_digest(os.fsencode(target.name))[:12]
    with try_lock(target.with_name(f".{name}.lock")) as is_free:
        scratch = target.with_name(f".{name if is_free else secrets.token_hex(6)}.partial")
        scratch.unlink(missing_ok=True)
        try:
            yield scratch
        finally:
            scratch.unlink(missing_ok=True)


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
