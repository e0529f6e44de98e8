"""The one place that decides whether a path may be written, and writes it atomically."""

import json
import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from vinsa_support.errors import FileError, StrPath, option
from vinsa_support.files import cache_folder
from vinsa_support.reads import bytes_digest, file_digest, input_at

_STANDARD_OUTPUT = "-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"
_OPEN_DESCRIPTOR = re.compile(r"/dev/stderr|/(dev|proc/self)/fd/\d+")
_MAX_NAME_BYTES = 200  # file systems allow 255, with the ending
_RECEIPTS = ".written"
_RECEIPTS_VERSION = 1
_OLDER_RECEIPTS = ".done"  # hashes from which nothing can be told of a file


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
        scratch = target.with_name(f".{secrets.token_hex(6)}.partial")
        try:
            yield scratch
            scratch.replace(target)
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


def file_name(key: str, suffix: str) -> str:
    """Return an id as a file name. What could leave the folder becomes %XX, and a long id is cut and given its hash."""
    name = re.sub(r'[%/\\:*?"<>|\x00-\x1f]|^\.', lambda match: f"%{ord(match[0]):02X}", key)
    encoded = name.encode(errors="replace")
    if len(encoded) + len(suffix) > 255:
        name = f"{encoded[:_MAX_NAME_BYTES].decode(errors='ignore')}-{bytes_digest(encoded)[:16]}"
    return name + suffix


def holds_results(folder: Path) -> bool:
    return any((folder / name).is_file() for name in (_RECEIPTS, _OLDER_RECEIPTS))


class ResultFolder:
    """A folder that remembers what Vinsa wrote into it, and from what, so that it replaces nothing else.

    Its file `.written` has a JSON line for each write: the format version, the name, the content's digest, and the
    origin, which is a fingerprint of all that the content was made from.
    """

    def __init__(self, path: StrPath, overwrite: bool = False) -> None:
        check_folder(path)
        self.path = Path(path)
        self._overwrite = overwrite
        self.lock: BinaryIO | None = None
        self._receipts: dict[str, set[tuple[str, str]]] = {}
        with suppress(OSError):
            for line in (self.path / _RECEIPTS).read_bytes().splitlines():
                with suppress(ValueError, TypeError):  # a torn line, from a run that was killed
                    _, name, digest, origin = json.loads(line)
                    self._receipts.setdefault(name, set()).add((digest, origin))

    def has_written(self, name: str) -> bool:
        return name in self._receipts

    def is_done(self, name: str, origin: str) -> bool:
        """Return whether the file was made from this origin, and is as it was left."""
        return (file_digest(self.path / name), origin) in self._receipts.get(name, ())

    def is_corrected(self, name: str, origin: str) -> bool:
        """Return whether the file was made from this origin, and is to stay as the user has since edited it."""
        receipts = self._receipts.get(name, set())
        digest = file_digest(self.path / name)
        edited = digest is not None and digest not in {written for written, _ in receipts}
        return edited and not self._overwrite and origin in {made_from for _, made_from in receipts}

    def is_mixed(self) -> bool:
        """Return whether its files were made with different settings, which an origin names before its colon."""
        settings = {origin.partition(":")[0] for receipts in self._receipts.values() for _, origin in receipts}
        if len(settings) < 2:
            return False
        common = None
        for name, receipts in self._receipts.items():
            digest = file_digest(self.path / name)
            current = {origin.partition(":")[0] for written, origin in receipts if written == digest and ":" in origin}
            if current:
                common = current if common is None else common & current
        return common == set()

    def release(self) -> None:
        """Let other runs have the folder, if this one had locked it."""
        if self.lock is not None:
            self.lock.close()

    def check(self, name: str, *also_replaceable: str) -> None:
        ours = {*also_replaceable, *(digest for digest, _ in self._receipts.get(name, ()))}
        check_writable(self.path / name, None if self._overwrite else ours)

    def write(self, name: str, content: str | bytes, origin: str = "") -> None:
        data = content if isinstance(content, bytes) else content.encode(errors="surrogateescape")
        digest = bytes_digest(data)
        self.check(name, digest)
        with atomic_path(self.path / name) as scratch:
            scratch.write_bytes(data)
            # The receipt goes first, so that a kill cannot leave a file of ours that looks like the user's.
            if (digest, origin) not in self._receipts.setdefault(name, set()):
                with (self.path / _RECEIPTS).open("a") as receipts:
                    receipts.write(json.dumps([_RECEIPTS_VERSION, name, digest, origin]) + "\n")
        self._receipts[name].add((digest, origin))

    def remove(self) -> None:
        """Delete what Vinsa wrote, and the folder if that was all."""
        for name in [*self._receipts, _RECEIPTS, _OLDER_RECEIPTS]:
            if Path(name).name == name:
                (self.path / name).unlink(missing_ok=True)
        with suppress(OSError):
            self.path.rmdir()


def parts_folder(output: StrPath) -> ResultFolder:
    """Return the folder in which the parts of one file wait. A second run at the same time gets one of its own."""
    folder = Path(f"{output}.partial")
    is_users = folder.exists() and not holds_results(folder) and (folder.is_file() or any(folder.iterdir()))
    lock = None if is_users else _lock(Path(output))
    if lock is None:
        folder = Path(f"{output}.{secrets.token_hex(4)}.partial")
    parts = ResultFolder(folder, overwrite=True)
    parts.lock = lock
    return parts


def _lock(output: Path) -> BinaryIO | None:
    """Return an open file that holds the lock of an output, or None if another run holds it."""
    folder = cache_folder() / "locks"
    folder.mkdir(exist_ok=True)
    lock = (folder / bytes_digest(os.fsencode(output.resolve()))).open("ab")
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock.close()
            return None
        except OSError:  # the file system has no locks
            pass
    return lock
