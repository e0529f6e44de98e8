"""Folders for large working files. What a killed run leaves behind, the next one removes."""

import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vinsa_support.files.locks import try_lock


@contextmanager
def scratch_folder(purpose: str, parent: Path | None = None) -> Iterator[Path]:
    """Give a private folder that is removed afterwards. It lies in `parent`, or else among the temporary files."""
    prefix = f".vinsa-{purpose}-" if parent else f"vinsa-{purpose}-"
    parent = parent or Path(tempfile.gettempdir())
    parent.mkdir(parents=True, exist_ok=True)
    for lock in parent.glob(f"{prefix}*.lock"):
        with suppress(OSError), try_lock(lock) as is_abandoned:  # it may be another user's
            if is_abandoned:
                shutil.rmtree(lock.with_suffix(""), ignore_errors=True)
    folder = parent / f"{prefix}{secrets.token_hex(6)}"
    with try_lock(folder.with_suffix(".lock")):
        folder.mkdir(mode=0o700)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
