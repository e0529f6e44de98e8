"""CTC scores as they come: stored in files, as probabilities, or too long to search at once."""

import os
import threading
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from acoustic.neural.tokens import MUST, NEVER, Tokens
from vinsa_support.errors import FileError, StrPath, VinsaError, option
from vinsa_support.files.opening import open_binary
from vinsa_support.files.reads import note_read

Member = tuple[str | None, int | None]  # the name of an array in an archive, and a place on its batch axis
_USUAL_NAMES = {"arr_0", "logits", "scores", "log_probs", "logprobs", "emission", "emissions", "probs"}
_LENGTH_NAMES = "lengths", "lens", "length", "input_lengths", "output_lengths", "wav_lens", "logit_lengths"
_LEAST_PROBABILITY = 1e-30
_LEAST_BLANK_RUNS = 8  # of a column that is the blank in all but name
_CHECKED_FRAMES = 500
_LAST_READ = threading.Lock()


def list_scores(path: StrPath) -> dict[str, Member]:
    """Return the utterances of a `.npy` or `.npz` file, by id."""
    stem = Path(path).stem
    with _opened(path) as stored:
        shapes = {None: stored.shape} if isinstance(stored, np.ndarray) else _shapes(stored)
        lengths = _lengths(stored)
    found: dict[str, Member] = {}
    for name, shape in shapes.items():
        key = stem if name is None or (len(shapes) == 1 and name in _USUAL_NAMES) else name
        if len(shape) == 3 and min(shape[:2]) > 1:
            count = shape[_batch_axis(path, shape, lengths)]
            found |= {f"{key}-{place + 1}": (name, place) for place in range(count)}
        else:
            found[key] = name, None
    if not found:
        raise FileError(path, "it holds no array of scores", "Save one of [frames, tokens] for each utterance")
    return found


def read_scores(path: StrPath, member: Member) -> np.ndarray:
    """Return one utterance's scores, without the padding that an archive's array `lengths` tells of."""
    name, place = member
    note_read(path)
    with _LAST_READ:
        array, lengths = _read_array(os.fspath(path), name, _edition(path))
    if array.ndim != 3 or (place is None and (lengths is None or len(lengths) != 1)):
        return array
    batch = array.swapaxes(0, _batch_axis(path, array.shape, lengths))
    frames = batch.shape[1] if lengths is None else _frame_counts(path, lengths, batch.shape[1])[place or 0]
    return np.asarray(batch[place or 0, :frames])


@lru_cache(maxsize=1)  # so that a batch is read once, and not once for each of its utterances
def _read_array(path: str, name: str | None, edition: object) -> tuple[np.ndarray, np.ndarray | None]:
    with _opened(path) as stored:
        return np.asarray(stored if name is None else stored[name]), _lengths(stored)


def _edition(path: StrPath) -> object:
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _lengths(stored: Any) -> np.ndarray | None:
    names = [] if isinstance(stored, np.ndarray) else [name for name in _LENGTH_NAMES if name in stored]
    return np.asarray(stored[names[0]], float).ravel() if names else None


def _batch_axis(path: StrPath, shape: tuple[int, ...], lengths: np.ndarray | None) -> int:
    """Return the axis that has as many entries as there are lengths. With no lengths it is the first."""
    if lengths is None or len(lengths) == shape[0]:
        return 0
    if len(lengths) != shape[1]:
        problem = f"it has {len(lengths)} lengths for scores of the shape {list(shape)}"
        raise FileError(path, problem, "Give one length for each utterance")
    return 1


def _frame_counts(path: StrPath, lengths: np.ndarray, longest: int) -> np.ndarray:
    """Return the lengths in frames. SpeechBrain gives them as shares of the longest."""
    counts = lengths * longest if lengths.max() <= 1 else lengths
    if not 0 <= counts.min() <= counts.max() <= longest:
        problem = f"its lengths are not all from 0 to the {longest} frames of the scores"
        raise FileError(path, problem, "Give them in frames, or as shares of the longest")
    return np.asarray(counts.round(), int)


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


def with_checked_blank(scores: np.ndarray, tokens: Tokens, name: str) -> np.ndarray:
    """Return the scores with the blank that the model really uses. If that is a letter's column, they are refused."""
    if tokens.other_blanks:
        other_scores = scores[:, tokens.other_blanks].max(axis=1)
        if (other_scores > scores[:, tokens.blank]).any():
            scores = scores.copy()
            scores[:, tokens.blank] = np.maximum(scores[:, tokens.blank], other_scores)
    if not tokens.blank_is_guessed or not len(scores):
        return scores
    best = scores[:_CHECKED_FRAMES].argmax(axis=1)
    commonest = int(np.bincount(best).argmax())
    wins = best == commonest
    runs = np.count_nonzero(np.diff(wins, prepend=False) & wins)
    is_usual = commonest in (tokens.blank, tokens.separator, *tokens.other_blanks)
    if not is_usual and runs >= _LEAST_BLANK_RUNS and wins.mean() > 0.4 and np.mean(best == tokens.blank) < 0.05:
        raise VinsaError(
            f"{name} use column {commonest} ({tokens.names[commonest]!r}) as their blank, not column {tokens.blank}. "
            f"Check that the tokens list every column in order, or give {option('blank')}."
        )
    return scores


def best_cut(scores: np.ndarray, tokens: Tokens) -> int:
    """Return the frame in the middle of the longest gap between words."""
    meanings = tokens.written_meanings
    best = scores.argmax(axis=1)
    opens = np.array([meaning[0] if meaning else NEVER for meaning in meanings])[best]
    if tokens.piece_mark in ("@@", "</w>"):
        opens = _opens_after_endings(best, tokens)
    spoken = np.flatnonzero(np.array([bool(meaning and meaning[1]) for meaning in meanings])[best])
    edges = np.concatenate([[0], spoken, [len(best) - 1]])
    is_boundary = np.diff(np.cumsum(opens == MUST)[edges]) > 0
    widest = (np.diff(edges) + 10 * is_boundary).argmax()
    return int(edges[widest] + edges[widest + 1] + 1) // 2


def _opens_after_endings(best: np.ndarray, tokens: Tokens) -> np.ndarray:
    """Return MUST for each frame whose token follows one that ends a word."""
    opens = np.full(len(best), NEVER)
    for before, frame in pairwise(np.flatnonzero(best != tokens.blank).tolist()):
        opens[frame] = tokens.next_opens(tokens.names[best[before]])
    return opens
