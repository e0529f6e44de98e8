"""Where a batch's results go: standard output, a folder, or one file. The last two can be resumed."""

import hashlib
import json
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from vinsa import __version__
from vinsa.output import FORMATS
from vinsa.results import Transcript
from vinsa_support.errors import VinsaError
from vinsa_support.files import atomic_path, file_for, read_bytes
from vinsa_support.text import write_text

_FILE_SUFFIXES = {".jsonl", ".hyp", *(own.suffix.lower() for own in FORMATS.values())}
_RECEIPTS = ".done"


class Destination:
    """Each result is written whole as soon as it is ready. For one file, they wait in a folder beside it."""

    def __init__(self, output: Path | None, output_format: str, total: int) -> None:
        self._format, self._file, self._folder = FORMATS[output_format], None, output
        if output and output.suffix.lower() in _FILE_SUFFIXES and not output.is_dir():
            self._file, self._folder = output, output.with_name(f"{output.name}.partial")
        if self._format.one_per_file and total > 1 and (output is None or self._file):
            raise VinsaError(f"A {output_format} file holds one recording. For several, name a folder with -o.")
        self._origins: dict[str, str] = {}
        self._receipts: set[str] = set()
        if self._folder and (self._folder / _RECEIPTS).is_file():
            self._receipts = set(read_bytes(self._folder / _RECEIPTS).decode(errors="replace").split())

    def has(self, key: str, origin: str) -> bool:
        """Whether this result was made from the same `origin`, a fingerprint, and is as it was left."""
        self._origins[key] = origin
        return self._folder is not None and self._receipt(self._folder, key) in self._receipts

    def write(self, transcript: Transcript) -> None:
        with write_text(file_for(self._folder, transcript.id, self._format.suffix) if self._folder else "-") as file:
            print(self._format.write(transcript), end="", file=file, flush=True)
        if self._folder and transcript.id in self._origins:
            with (self._folder / _RECEIPTS).open("a") as receipts:  # a torn line only means that it is redone
                print(self._receipt(self._folder, transcript.id), file=receipts)

    def _receipt(self, folder: Path, key: str) -> str:
        return fingerprint(self._origins[key], file_for(folder, key, self._format.suffix))

    def close(self, keys: Iterable[str], complete: bool) -> None:
        """Join the results of these ids into the one file. After failures they stay, for a rerun."""
        if self._file and self._folder:
            with atomic_path(self._file) as scratch, scratch.open("wb") as file:
                file.writelines(read_bytes(file_for(self._folder, key, self._format.suffix)) for key in keys)
            if complete:
                shutil.rmtree(self._folder, ignore_errors=True)


def fingerprint(*values: Any) -> str:
    """A hash of plain values, in which a path stands for the size and age of its files."""

    def describe(value: Any) -> Any:
        if not isinstance(value, Path):
            return repr(value)
        try:
            files = sorted(value.iterdir()) if value.is_dir() else [value]
            return [str(value.absolute()), *([own.stat().st_size, own.stat().st_mtime_ns] for own in files)]
        except (OSError, ValueError):
            return None

    return hashlib.sha256(json.dumps([__version__, values], default=describe, sort_keys=True).encode()).hexdigest()
