"""A recording from which any stretch can be scored again. Its speech waits on disk, so an hour takes no memory."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import accumulate
from typing import IO

import numpy as np

from acoustic.audio.segments import Clock, find_segments, joined_clock
from vinsa.corpora.utterance import Utterance
from vinsa.families.sources import AudioSource

_BYTES_IN_MEMORY = 1 << 22


class SpooledRecording:
    """Its times count what was kept, and `clock` turns them into the recording's."""

    def __init__(self, utterance: Utterance, source: AudioSource, file: IO[bytes]) -> None:
        self._source = source
        self._scorer = scorer = source.scorer
        self._file = file
        self._is_scored = source.holds_scores(utterance)
        self._rows_per_second = 1 / scorer.frame_seconds if self._is_scored else scorer.sample_rate
        parts = []
        for clock, rows, end in self._parts(utterance):
            file.write(np.ascontiguousarray(rows, np.float32).data.cast("B") if rows.size else b"")
            parts.append((clock, len(rows) / self._rows_per_second))
            self._row_shape = rows.shape[1:]
            self.duration = end - utterance.span[0]
        self.clock = joined_clock(parts, utterance.span[0])
        self.pauses = [0.0, *accumulate(seconds for _, seconds in parts)]  # at which it may be cut, and its two ends

    def scores(self, start: float, stop: float) -> Iterable[np.ndarray]:
        first, last = (round(seconds * self._rows_per_second) for seconds in (start, stop))
        row_bytes = 4 * int(np.prod(self._row_shape))
        self._file.seek(first * row_bytes)
        rows = np.frombuffer(self._file.read((last - first) * row_bytes), np.float32).reshape(-1, *self._row_shape)
        return [rows] if self._is_scored else self._scorer.blocks(rows)

    def _parts(self, utterance: Utterance) -> Iterator[tuple[Clock, np.ndarray, float]]:
        scorer = self._scorer
        rate = self._scorer.sample_rate
        if self._is_scored:
            segments = self._source.segments(utterance)
            return ((clock, next(iter(scores())), end) for clock, scores, end, _ in segments)
        return find_segments(utterance.audio(rate), rate, utterance.span[0], scorer.trimming)


@contextmanager
def spool_recording(utterance: Utterance, source: AudioSource) -> Iterator[SpooledRecording]:
    with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as file:
        yield SpooledRecording(utterance, source, file)
