"""Live audio: where it comes from, and its chunks as blocks of one length, so that chunk sizes change nothing."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from acoustic.audio.microphone import microphone_audio
from acoustic.audio.pipes import pipe_audio
from acoustic.audio.raw import ENCODINGS, FULL_SCALE, decoded_samples
from acoustic.audio.reading import Converter, level_of, sample_array
from vinsa_support.errors import VinsaError

BLOCK_SECONDS = 0.1
_UNDECIDED_BLOCKS = 15  # for which wide integers that are small wait, since they may be the quiet of 24 bits


class LiveSource(NamedTuple):
    name: str
    sample_rate: int
    channel: int | None
    chunks: Iterator[Any]


def live_source(
    pipe: Any,
    model_rate: int,
    sample_rate: int | None,
    channel: int | None,
    warm_up: Callable[[], object],
    encoding: str | None = None,
) -> LiveSource:
    """Open live audio from a pipe, or with no `pipe` from the microphone.

    That cannot wait for compiling, so `warm_up` is called first.
    """
    if pipe is not None:
        return LiveSource("stdin", *pipe_audio(pipe, model_rate, sample_rate, channel, encoding))
    warm_up()
    return LiveSource("mic", sample_rate or model_rate, None, microphone_audio(sample_rate or model_rate))


class Blocks:
    """Mono, at the model's rate and on the int16 scale."""

    def __init__(
        self, sample_rate: int | None, model_rate: int, channel: int | None, name: str, encoding: str | None = None
    ) -> None:
        if sample_rate is None:
            raise VinsaError("A stream needs its sample rate, as in stream(16000).")
        self._encoding = encoding or "pcm16"
        self._converter = Converter(sample_rate, model_rate, channel, name)
        self._size = round(BLOCK_SECONDS * sample_rate)
        self._odd_bytes = b""  # that make no whole sample yet
        self._pending = list[np.ndarray]()
        self._full_scale = 0.0  # one for the whole stream, which only ever grows

    def take(self, chunk: np.ndarray | bytes) -> Iterator[np.ndarray]:
        if isinstance(chunk, bytes | bytearray | memoryview):
            data = self._odd_bytes + bytes(chunk)
            _, sample_bytes = ENCODINGS[self._encoding]
            whole = len(data) - len(data) % sample_bytes
            chunk = decoded_samples(data[:whole], self._encoding)
            self._odd_bytes = data[whole:]
        self._pending.append(sample_array(chunk).copy())
        if sum(map(len, self._pending)) < self._size:
            return iter(())
        samples = np.concatenate([part for part in self._pending if len(part)])
        if not self._full_scale and samples.dtype.kind == "i" and samples.itemsize > 2:
            opening = samples[: min(len(samples) // self._size, _UNDECIDED_BLOCKS) * self._size]
            _, full_scale = level_of(opening)
            if full_scale == FULL_SCALE and len(opening) < _UNDECIDED_BLOCKS * self._size:
                return iter(())
            self._full_scale = min(full_scale, 2.0**23)
        *blocks, rest = np.split(samples, range(self._size, len(samples) + 1, self._size))
        self._pending = [rest]
        return map(self._converted, blocks)

    def rest(self) -> np.ndarray:
        """Return all that is held back. More may be taken afterwards."""
        held = [self._converted(np.concatenate(self._pending))] if any(map(len, self._pending)) else []
        self._pending = []
        return np.concatenate([*held, self._converter.rest()])

    def _converted(self, block: np.ndarray) -> np.ndarray:
        zero, full_scale = level_of(block)
        if block.dtype.kind == "f" or block.itemsize > 2:  # the others have only one scale
            full_scale = self._full_scale = max(self._full_scale, full_scale)
        return self._converter.convert((block.astype(np.float32) - zero) / full_scale)
