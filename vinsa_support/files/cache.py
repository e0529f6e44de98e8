"""The folder for compiled code and converted models."""

import os
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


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
