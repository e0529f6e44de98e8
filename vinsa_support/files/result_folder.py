"""Folders of results, which remember what Vinsa wrote into them."""

import json
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from vinsa_support.errors import FileError, StrPath
from vinsa_support.files.cache import cache_folder
from vinsa_support.files.locks import try_lock
from vinsa_support.files.reads import bytes_digest, file_digest
from vinsa_support.files.writing import atomic_path, check_folder, check_writable

_MAX_NAME_BYTES = 200  # file systems allow 255, with the ending
_RECEIPTS = ".written"
_RECEIPTS_VERSION = 1
_OLDER_RECEIPTS = ".done"  # hashes from which nothing can be told of a file
_UNFINISHED = ".unfinished"  # holds the command that is to finish the folder


def file_name(key: str, suffix: str) -> str:
    """Return an id as a file name. What could leave the folder becomes %XX, and a long id is cut and given its hash."""
    name = re.sub(r'[%/\\:*?"<>|\x00-\x1f]|^\.', lambda match: f"%{ord(match[0]):02X}", key)
    encoded = name.encode(errors="replace")
    if len(encoded) + len(suffix) > 255:
        name = f"{encoded[:_MAX_NAME_BYTES].decode(errors='ignore')}-{bytes_digest(encoded)[:16]}"
    return name + suffix


def holds_results(folder: Path) -> bool:
    return any((folder / name).is_file() for name in (_RECEIPTS, _OLDER_RECEIPTS))


def check_finished(path: StrPath) -> None:
    """Refuse a folder, or a file in it, whose files disagree because the run that wrote them was interrupted."""
    for folder in Path(path), Path(path).parent:
        if os.path.isfile(folder / _UNFINISHED):  # noqa: PTH113 (this one never raises)
            command = (folder / _UNFINISHED).read_text(errors="replace").strip()
            raise FileError(
                folder, "it is unfinished, so its files may disagree", f"Run `{command}` again to finish it"
            )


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

    @contextmanager
    def unfinished(self, command: str) -> Iterator[None]:
        """Mark the folder as unfinished until the work in this context has succeeded."""
        with atomic_path(self.path / _UNFINISHED) as scratch:
            scratch.write_text(f"{command}\n")
        yield
        (self.path / _UNFINISHED).unlink(missing_ok=True)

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
    return try_lock(folder / bytes_digest(os.fsencode(output.resolve())))
