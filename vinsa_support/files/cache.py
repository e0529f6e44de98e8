"""The folder for compiled code and converted models. A prepared one may be read-only."""

import logging
import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

PRIVATE = "private"  # the subfolder for what derives from a user's own files, which only that user may read


def cache_folder() -> Path:
    """Return the user's cache folder, which may not exist or be writable."""
    chosen = os.environ.get("VINSA_CACHE")
    return Path(chosen) if chosen else user_cache_path("vinsa")


def cache_entry(name: str) -> Path:
    """Return the path of an entry in the cache if it can be read there, and else the place to write it."""
    prepared = cache_folder() / name
    return prepared if os.access(prepared, os.R_OK) else writable_cache() / name


def place_for(name: str) -> Path:
    """Return the place to write an entry."""
    if name.startswith(PRIVATE):
        path = writable_cache() / name
        path.parent.mkdir(mode=0o700, exist_ok=True)
        path.touch(0o600)  # which it keeps when it is replaced
    return writable_cache() / name


@cache
def writable_cache() -> Path:
    """Return the cache folder if it can be written, and else a private one among the temporary files."""
    folder = cache_folder()
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return folder
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else 0
        spare = Path(tempfile.gettempdir(), f"vinsa-cache-{user}")
        spare.mkdir(mode=0o700, exist_ok=True)
        status = spare.lstat()
        if status.st_uid == user and status.st_mode & 0o777 == 0o700:  # cached code is run, so it must be ours alone
            return spare
    return folder


@cache
def say_nothing_is_kept() -> None:
    """Say, only once, why the next run will be slow too."""
    logging.getLogger("vinsa").warning(
        f"Nothing new can be kept in {cache_folder()}, which is full or read-only, so each run repeats this work. "
        "Set VINSA_CACHE to a folder that can be written."
    )
