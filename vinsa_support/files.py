"""Opening files with clear errors, and the cache folder."""

import os
import tempfile
from functools import cache
from pathlib import Path
from typing import BinaryIO

from platformdirs import user_cache_path

from vinsa_support.errors import FileError, StrPath
from vinsa_support.reads import note_read


def open_binary(path: StrPath) -> BinaryIO:
    note_read(path)
    try:
        return Path(path).open("rb")
    except FileNotFoundError:
        raise FileError(path, "no such file", "Check the path") from None
    except IsADirectoryError:
        raise FileError(path, "this is a folder", "Name a file") from None
    except OSError as error:
        raise FileError(path, f"cannot be read ({error.strerror})", "Check its permissions") from None
    except ValueError:
        raise FileError(repr(os.fspath(path)), "not a valid file name", "Check the path") from None


def read_bytes(path: StrPath, count: int = -1) -> bytes:
    with open_binary(path) as file:
        return file.read(count)


@cache
def cache_folder() -> Path:
    """Return the folder for compiled code and converted models: the first place that is writable."""
    chosen = os.environ.get("VINSA_CACHE")
    folder = Path(chosen) if chosen else user_cache_path("vinsa")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return _temporary_cache()
    return folder


@cache
def _process_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="vinsa-")


def _temporary_cache() -> Path:
    """Return a private folder under the system's temporary one. Cached code is run, so nobody else may own it."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"vinsa-cache-{os.getuid()}")
        try:
            folder.mkdir(mode=0o700, exist_ok=True)
            status = folder.lstat()
            if status.st_uid == os.getuid() and status.st_mode & 0o777 == 0o700:
                return folder
        except OSError:
            pass
    return Path(_process_folder().name)
