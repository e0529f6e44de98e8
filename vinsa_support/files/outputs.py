"""The one rule for outputs.

An existing file is replaced only if it is empty, or a receipt shows it to be Vinsa's own unedited output, or the user
says to overwrite it. An input is never replaced.

A folder of results lists its receipts in a hidden file. A single file carries its own as an extended attribute, which
leaves nothing in the user's folder; on a file system that has no such attributes, it too is listed in the hidden file.
"""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from vinsa_support.errors import FileError, StrPath, option
from vinsa_support.files.reads import file_digest, is_plain_file

RECEIPTS_FILE = ".written"
_RECEIPTS_VERSION = 1
_ATTRIBUTE = "user.vinsa.receipt"
_CORPUS_LISTS = "text", "wav.scp", "utt2spk", "segments"  # which are read when their folder is


class Receipt(NamedTuple):
    digest: str  # of the file's content
    origin: str  # a fingerprint of all that it was made from, where a rerun can use one


class Receipts:
    """What Vinsa has written into a folder. Its file has a JSON line for each write: version, name, digest, origin."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._path = folder / RECEIPTS_FILE
        self._bytes_read = 0
        self.by_name: dict[str, set[Receipt]] = {}
        self._read_new_lines()

    def show_unedited(self, name: str) -> bool:
        """Return whether a file of the folder is as Vinsa wrote it, in this run or in another."""
        self._read_new_lines()
        digests = {receipt.digest for receipt in self.by_name.get(name, ())}
        return bool(digests) and file_digest(self.folder / name) in digests

    def add(self, name: str, receipt: Receipt) -> None:
        if receipt not in self.by_name.setdefault(name, set()):
            self.by_name[name].add(receipt)
            with suppress(PermissionError), self._path.open("a") as file:  # in a shared folder it may be another's
                file.write(json.dumps([_RECEIPTS_VERSION, name, *receipt]) + "\n")

    def _read_new_lines(self) -> None:
        with suppress(OSError), self._path.open("rb") as file:
            file.seek(self._bytes_read)
            for line in file:
                self._bytes_read += len(line)
                with suppress(ValueError, TypeError):  # a torn line, from a run that was killed
                    _, name, digest, origin = json.loads(line)
                    self.by_name.setdefault(name, set()).add(Receipt(str(digest), str(origin)))


class InputFiles:
    """The files that a run reads, known by their identity, so that any path or link to one is known for it."""

    def __init__(self, *given: object) -> None:
        self._given = given

    @cached_property
    def _paths(self) -> dict[tuple[int, int] | None, StrPath]:
        return {_identity(path): path for path in _paths_in(self._given)}

    def refuse(self, output: StrPath) -> None:
        """Raise an error if an output is one of them."""
        identity = _identity(output)
        if identity and identity in self._paths:
            source = self._paths[identity]
            also = "" if Path(source).absolute() == Path(output).absolute() else f" (as {source})"
            raise FileError(output, f"this is an input{also}, so it cannot be the output", "Write to another path")


class Output(os.PathLike[str]):
    """The path of a file that is to be written, which any of Vinsa's writers takes.

    It applies the rule when it is made, which is before any work, and again just before the file is replaced.
    """

    def __init__(
        self,
        path: StrPath,
        overwrite: bool = False,
        inputs: InputFiles | None = None,
        *,
        receipts: Receipts | None = None,
        origin: str = "",
    ) -> None:
        self._path = os.fspath(path)
        self._target = Path(os.path.realpath(path))
        self._overwrite = overwrite
        self._inputs = inputs
        self._origin = origin
        self._receipts = receipts or Receipts(self._target.parent)
        self._is_single = receipts is None
        self._name = Path(path).relative_to(receipts.folder).as_posix() if receipts else self._target.name
        if inputs:
            inputs.refuse(path)
        self._check()

    def __fspath__(self) -> str:
        return self._path

    def __str__(self) -> str:
        return self._path

    def with_ending(self, ending: str) -> "Output":
        """Return the output of a file that goes with this one, under the same rule."""
        return Output(self._path + ending, self._overwrite, self._inputs)

    def replace_with(self, scratch: Path) -> None:
        """Put a finished file in its place. The receipt goes first, so that a kill cannot leave the file without."""
        self._check()
        digest = file_digest(scratch) or ""
        if not (self._is_single and _attach(scratch, self._attribute(digest))):
            self._receipts.add(self._name, Receipt(digest, self._origin))
        scratch.replace(self._target)

    def _check(self) -> None:
        if self._overwrite or is_stream(self._path) or not is_plain_file(self._target):
            return
        attached = _attached(self._target)
        if attached and attached == self._attribute(file_digest(self._target)):
            return
        if self._target.stat().st_size and not self._receipts.show_unedited(self._name):
            is_edited = attached or self._name in self._receipts.by_name
            reason = (
                "it was edited or renamed after Vinsa wrote it" if is_edited else "Vinsa has no record of writing it"
            )
            remedy = f"Write to another path, or replace it with {option('overwrite', 'overwrite=True')}"
            raise FileError(self._path, f"kept, since {reason}", remedy)

    def _attribute(self, digest: str | None) -> bytes:
        """Return a receipt that holds the file's name, since one that the user renames is theirs from then on."""
        return json.dumps([_RECEIPTS_VERSION, self._name, digest]).encode()


def _attach(path: Path, receipt: bytes) -> bool:
    with suppress(OSError, AttributeError):
        os.setxattr(path, _ATTRIBUTE, receipt)
        return True
    return False


def _attached(path: Path) -> bytes | None:
    with suppress(OSError, AttributeError):
        return os.getxattr(path, _ATTRIBUTE)
    return None


def is_standard_output(path: StrPath) -> bool:
    return os.fspath(path) in ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


def is_stream(path: StrPath) -> bool:
    """Return whether a path is a pipe, a device or an open descriptor, which is written through, not replaced."""
    if is_standard_output(path) or os.fspath(path).startswith(("/dev/stderr", "/dev/fd/", "/proc/self/fd/")):
        return True
    return os.path.exists(path) and not is_plain_file(path) and not os.path.isdir(path)  # noqa: PTH110, PTH112


def _paths_in(given: object) -> Iterator[StrPath]:
    """Yield the paths among some arguments, however those are nested in lists and dictionaries."""
    if isinstance(given, str | os.PathLike):
        yield "/dev/stdin" if os.fspath(given) == "-" else given  # which may be redirected from a file
        if os.path.isdir(given):  # noqa: PTH112 (this one never raises)
            yield from (Path(given, name) for name in _CORPUS_LISTS)
    elif isinstance(given, Mapping | list | tuple | set):
        parts: Iterable[object] = given.values() if isinstance(given, Mapping) else given
        for part in parts:
            yield from _paths_in(part)


def _identity(path: StrPath) -> tuple[int, int] | None:
    if not is_plain_file(path):
        return None
    status = os.stat(path)  # noqa: PTH116 (a Path for each utterance of a corpus is slow)
    return status.st_dev, status.st_ino
