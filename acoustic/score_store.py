"""Scores kept on disk, so that many searches of the same audio run the acoustic model only once."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from vinsa_support.errors import VinsaError
from vinsa_support.files.reads import bytes_digest
from vinsa_support.files.writing import atomic_path

Compute = Callable[[np.ndarray], Iterable[np.ndarray]]  # from samples to blocks of scores, which may share a buffer

MOST_BYTES = 16 << 30
_SHARE_OF_FREE_SPACE = 0.25
_SMALL_BYTES = 1 << 20  # smaller scores are kept without counting what the folder holds


class ScoreStore:
    """A folder with the exact scores of each stretch of audio. What has no room there is computed each time."""

    def __init__(self, folder: Path, check: Callable[[np.ndarray], np.ndarray]) -> None:
        """`check` returns stored scores once a kernel may trust them, and else raises a VinsaError."""
        self._folder = folder
        self._check = check

    def blocks(self, samples: np.ndarray, compute: Compute) -> Iterator[np.ndarray]:
        path = self._folder / f"{bytes_digest(samples.tobytes())}.npy"
        with suppress(OSError, ValueError, EOFError, VinsaError):
            return iter([self._check(np.load(path))])
        blocks = [block.copy() for block in compute(samples)]
        if blocks:
            with suppress(OSError, VinsaError):  # a full disk costs only time
                self._keep(np.concatenate(blocks), path)
        return iter(blocks)

    def _keep(self, scores: np.ndarray, path: Path) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        if scores.nbytes < _SMALL_BYTES or scores.nbytes <= self._room():
            with atomic_path(path) as scratch, scratch.open("wb") as file:
                np.save(file, scores)

    def _room(self) -> float:
        held = sum(path.stat().st_size for path in self._folder.glob("*.npy"))
        free = shutil.disk_usage(self._folder).free
        return min(MOST_BYTES, _SHARE_OF_FREE_SPACE * (free + held)) - held
