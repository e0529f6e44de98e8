"""Folders for large working files. What a killed run leaves behind, the next one removes."""

import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vinsa_support.files.locks import try_lock

_LOCK = "in-use"


@contextmanager
def scratch_folder(purpose: str, parent: Path | None = None) -> Iterator[Path]:
    """Give a private folder that is removed afterwards. It lies in `parent`, or else among the temporary files."""
    prefix = f".vinsa-{purpose}-" if parent else f"vinsa-{purpose}-"
    parent = parent or Path(tempfile.gettempdir())
    parent.mkdir(parents=True, exist_ok=True)
    for other in parent.glob(f"{prefix}*/{_LOCK}"):
        _remove_if_abandoned(other.parent)
    folder = parent / f"{prefix}{secrets.token_hex(6)}"
    folder.mkdir(mode=0o700)
    lock = try_lock(folder / _LOCK)
    try:
        if lock:
            lock.write(b"1")  # only now can another run take it for abandoned
            lock.flush()
        yield folder
    finally:
        if lock:
            lock.close()
        shutil.rmtree(folder, ignore_errors=True)


def _remove_if_abandoned(folder: Path) -> None:
    with suppress(OSError):  # it may be another user's
        if not folder.is_symlink() and (folder / _LOCK).stat().st_size and (lock := try_lock(folder / _LOCK)):
            lock.close()
            shutil.rmtree(folder, ignore_errors=True)
