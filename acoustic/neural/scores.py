"""CTC scores as they come: stored in files, as probabilities, or too long to search at once."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from acoustic.neural.tokens import MUST, NEVER, Tokens
from vinsa_support.errors import FileError, StrPath
from vinsa_support.files import open_binary

Member = tuple[str | None, int | None]  # the name of an array in an archive, and a place on its batch axis
_USUAL_NAMES = {"arr_0", "logits", "scores", "log_probs", "logprobs", "emission", "emissions", "probs"}
_LEAST_PROBABILITY = 1e-30


def list_scores(path: StrPath) -> dict[str, Member]:
    """Return the utterances of a `.npy` or `.npz` file, by id."""
    stem = Path(path).stem
    with _opened(path) as stored:
        shapes = {None: stored.shape} if isinstance(stored, np.ndarray) else _shapes(stored)
    found: dict[str, Member] = {}
    for name, shape in shapes.items():
        key = stem if name is None or (len(shapes) == 1 and name in _USUAL_NAMES) else name
        if len(shape) == 3 and min(shape[:2]) > 1:
            found |= {f"{key}-{place + 1}": (name, place) for place in range(shape[0])}
        else:
            found[key] = name, None
    if not found:
        raise FileError(path, "it holds no array of scores", "Save one of [frames, tokens] for each utterance")
    return found


def read_scores(path: StrPath, member: Member) -> np.ndarray:
    """An archive's array `lengths` gives the frames of each utterance of a padded batch."""
    with _opened(path) as stored:
        name, place = member
        array = stored if name is None else stored[name]
        if place is None:
            return np.asarray(array)
        return np.asarray(array[place, : int(stored["lengths"][place]) if name and "lengths" in stored else None])


@contextmanager
def _opened(path: StrPath) -> Iterator[Any]:
    with open_binary(path) as file:
        try:
            is_archive = file.peek(2)[:2] == b"PK"  # type: ignore[attr-defined]
            yield np.load(file) if is_archive else np.load(path, mmap_mode="r")
        except (ValueError, OSError, EOFError, LookupError, TypeError, zipfile.BadZipFile, zlib.error):
            raise FileError(path, "damaged, or not arrays of numbers", "Save them with numpy.save or savez") from None


def _shapes(archive: Any) -> dict[str | None, tuple[int, ...]]:
    """Return the shapes of an archive's arrays, from their headers alone."""
    shapes: dict[str | None, tuple[int, ...]] = {}
    for name in archive.zip.namelist():
        with archive.zip.open(name) as file:
            version = np.lib.format.read_magic(file)
            layouts = np.lib.format
            shape = (layouts.read_array_header_1_0 if version == (1, 0) else layouts.read_array_header_2_0)(file)[0]
        if len(shape) > 1:
            shapes[name.removesuffix(".npy")] = shape
    return shapes


def as_logs(scores: np.ndarray) -> np.ndarray:
    """Return the scores as logs. Logits serve as they are, since a constant for each frame favours no path."""
    sample = scores[:: len(scores) // 4 + 1]
    are_probabilities = len(sample) and sample.min() >= 0 and np.abs(sample.sum(axis=1) - 1).max() < 0.05
    return np.log(np.maximum(scores, np.float32(_LEAST_PROBABILITY))) if are_probabilities else scores


def best_cut(scores: np.ndarray, tokens: Tokens) -> int:
    """Return the frame in the middle of the longest gap between words."""
    meanings = tokens.meanings(as_phones=False)
    best = scores.argmax(axis=1)
    opens = np.array([meaning[0] if meaning else NEVER for meaning in meanings])[best]
    spoken = np.flatnonzero(np.array([bool(meaning and meaning[1]) for meaning in meanings])[best])
    edges = np.concatenate([[0], spoken, [len(best) - 1]])
    is_boundary = np.diff(np.cumsum(opens == MUST)[edges]) > 0
    widest = (np.diff(edges) + 10 * is_boundary).argmax()
    return int(edges[widest] + edges[widest + 1] + 1) // 2
