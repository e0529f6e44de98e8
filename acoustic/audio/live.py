"""Live audio: where it comes from, and its chunks as blocks of one length, so that chunk sizes change nothing."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from acoustic.audio.microphone import microphone_audio
from acoustic.audio.pipes import pipe_audio
from acoustic.audio.raw import ENCODINGS, decoded_samples
from acoustic.audio.reading import Converter, as_samples

BLOCK_SECONDS = 0.1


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
        self, sample_rate: int, model_rate: int, channel: int | None, name: str, encoding: str | None = None
    ) -> None:
        self._encoding = encoding or "pcm16"
        self._converter = Converter(sample_rate, model_rate, channel, name)
        self._size = round(BLOCK_SECONDS * sample_rate)
        self._odd_bytes = b""  # that make no whole sample yet
        self._pending = list[np.ndarray]()

    def take(self, chunk: np.ndarray | bytes) -> Iterator[np.ndarray]:
        if isinstance(chunk, bytes | bytearray | memoryview):
            data = self._odd_bytes + bytes(chunk)
            _, sample_bytes = ENCODINGS[self._encoding]
            whole = len(data) - len(data) % sample_bytes
            chunk = decoded_samples(data[:whole], self._encoding)
            self._odd_bytes = data[whole:]
        self._pending += as_samples(chunk)
        if sum(map(len, self._pending)) < self._size:
            return iter(())
        samples = np.concatenate(self._pending)
        *blocks, rest = np.split(samples, range(self._size, len(samples) + 1, self._size))
        self._pending = [rest]
        return map(self._converter.convert, blocks)

    def rest(self) -> np.ndarray:
        """Return all that is held back. More may be taken afterwards."""
        held = [self._converter.convert(np.concatenate(self._pending))] if any(map(len, self._pending)) else []
        self._pending = []
        return np.concatenate([*held, self._converter.rest()])
