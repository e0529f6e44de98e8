"""Audio of any rate, depth or channel count, as blocks of mono samples at the rate a model needs."""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import takewhile
from numbers import Integral
from typing import Any

import numpy as np
import soundfile
import soxr

from acoustic.audio.channels import SeveralSpeakersError, Turns, cancels
from acoustic.audio.containers import open_parts
from acoustic.audio.raw import BLOCK_SAMPLES, FULL_SCALE, check_rate
from acoustic.audio.readers import Sound, open_sound
from vinsa_support.errors import FileError, StrPath, VinsaError, option, require, warn

MAX_CHANNELS = 64
_OVERSHOOT_SECONDS = 0.1  # that rounding explains
_MAX_FLOAT_LEVEL = 64.0  # floats may overshoot full scale a little, but far beyond that they hold integer values


def read_audio(
    path: StrPath,
    rate: int,
    *,
    channel: int | None = None,
    raw_rate: int | None = None,
    span: tuple[float, float] = (0.0, math.inf),
    content: bytes | None = None,
    encoding: str | None = None,
    splits: bool = False,
) -> Iterator[np.ndarray]:
    """Yield float32 blocks on the int16 scale. `-` is standard input.

    Channels are averaged unless one is chosen (from 1). Given `raw_rate`, a file with no header is read
    as mono in the `encoding`, by default 16-bit little-endian. `span` is in seconds.
    Given the file's `content`, `path` only names it. With `splits`, see `SeveralSpeakersError`.
    """
    reader = _SpanReader(*span)
    with open_parts(path, content) as parts:
        for part in takewhile(lambda _: reader.seconds < span[1], parts):
            try:
                with closing(open_sound(part, path, raw_rate, encoding)) as sound:
                    yield from Converter(sound.samplerate, rate, channel, os.fspath(path), splits).all(
                        reader.blocks(sound)
                    )
            except soundfile.LibsndfileError as error:
                problem = f"the audio is damaged ({error.error_string.rstrip('.')})"
                raise FileError(path, problem, "Get a complete copy") from None
    check_span(path, *span, reader.seconds)


def audio_rate(path: StrPath) -> int:
    with open_parts(path) as parts, closing(open_sound(parts[0], path)) as sound:
        check_rate(sound.samplerate, os.fspath(path))
        return int(sound.samplerate)


def array_audio(
    samples: Any, source_rate: int | None, rate: int, *, channel: int | None = None, splits: bool = False
) -> Iterator[np.ndarray]:
    """Yield blocks as `read_audio` does, from `[samples]` or `[samples, channels]` of floats or PCM integers."""
    array = sample_array(samples)
    if source_rate is None:
        raise VinsaError("An array does not tell its sample rate. Give it, as in sample_rate=16000.")
    zero, full_scale = level_of(array)
    starts = range(0, len(array), BLOCK_SAMPLES)
    blocks = ((array[start : start + BLOCK_SAMPLES].astype(np.float32) - zero) / full_scale for start in starts)
    return Converter(source_rate, rate, channel, "audio array", splits).all(blocks)


def sample_array(samples: Any) -> np.ndarray:
    """Return what a program gave as an array of `[samples, channels]`."""
    try:
        array = np.asarray(samples)
    except (TypeError, ValueError, RuntimeError):  # ragged, or a tensor that is not on the CPU
        array = np.array(None)
    require(
        array.ndim in (1, 2) and array.dtype.kind in "fiu",
        "Audio must be a path, bytes, a file object, or an array of numbers shaped [samples] or [samples, channels].",
    )
    return array[:, None] if array.ndim == 1 else array


def level_of(array: np.ndarray) -> tuple[float, float]:
    """Return the value of silence and of full scale. Wide types are taken to hold 16 or 24 bits if they can."""
    peak = max(float(array.max(initial=0)), -float(array.min(initial=0)))
    if array.dtype.kind == "f":
        are_whole = 1 < peak <= _MAX_FLOAT_LEVEL and not (array % 1).any()
        return 0.0, FULL_SCALE if peak > _MAX_FLOAT_LEVEL or are_whole else 1.0
    half_range = 2.0 ** (8 * min(array.itemsize, 4) - 1)
    if array.dtype.kind == "u":
        return half_range, half_range
    return 0.0, min(half_range, next((scale for scale in (FULL_SCALE, 2.0**23) if peak <= scale), half_range))


class _SpanReader:
    """Reads a span of a recording from its parts, which are given to it in turn."""

    def __init__(self, start: float, end: float) -> None:
        self._start = start
        self._end = end
        self.seconds = 0.0  # of the recording that lie before the next part

    def blocks(self, sound: Sound) -> Iterator[np.ndarray]:
        rate = sound.samplerate
        wanted = round(min((self._end - max(self._start, self.seconds)) * rate, 2**62))
        for block in sound.blocks_from(round(max(self._start - self.seconds, 0) * rate)):
            if len(block[:wanted]):
                yield block[:wanted]
            wanted -= len(block)
            if wanted <= 0:
                self.seconds = math.inf
                return
        self.seconds += sound.position / rate


def check_span(path: StrPath, start: float, end: float, length: float) -> None:
    if start and start >= length:
        problem = f"a segment starts at {start:g} s, but the audio ends at {length:.2f} s"
        raise FileError(path, problem, "Correct its times, which are in seconds")
    if length + _OVERSHOOT_SECONDS < end < math.inf:
        warn(f"{path}: a segment runs to {end:g} s, but the audio ends at {length:.2f} s. It is read to the end.")


def warn_of_missing_band(hz: float) -> None:
    message = f"The audio lacks the band above {round(hz, -3):.0f} Hz, which this model uses. Expect more errors."
    warn(message, is_news_once=True)


class Converter:
    """From blocks of `[samples, channels]` in -1..1 to mono on the int16 scale at a model's rate."""

    def __init__(self, source_rate: int, rate: int, channel: int | None, name: str, splits: bool = False) -> None:
        check_rate(source_rate, name)
        require(channel is None or isinstance(channel, Integral), f"A channel is a number from 1, not {channel!r}.")
        self._resampler = soxr.ResampleStream(source_rate, rate, 1) if source_rate != rate else None
        self._channel = channel
        self._name = name
        self._splits = splits
        self._turns: Turns | None = Turns(source_rate)

    def all(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        yield from map(self.convert, blocks)
        yield self.rest()

    def convert(self, block: np.ndarray) -> np.ndarray:
        if self._channel is None and block.shape[1] == 2 and cancels(block):
            self._channel = 1 + int(np.square(block).sum(axis=0).argmax())
            warn(f"{self._name}: its channels cancel each other, so only channel {self._channel} is used.")
        mono = _mono(block, self._channel, self._name) * np.float32(FULL_SCALE)
        if self._channel is None and block.shape[1] > 1 and self._turns:
            self._turns.add(block)
            if self._turns.are_taken and self._splits:
                raise SeveralSpeakersError(block.shape[1])
            if self._turns.are_taken:
                self._turns = None
                warn(f"{self._name}: its channels' speakers are mixed together. Choose one with {option('channel')}.")
        return np.asarray(self._resampler.resample_chunk(mono)) if self._resampler else mono

    def rest(self) -> np.ndarray:
        nothing = np.zeros(0, np.float32)
        if not self._resampler:
            return nothing
        rest = np.array(self._resampler.resample_chunk(nothing, last=True))
        self._resampler.clear()
        return rest


def _mono(block: np.ndarray, channel: int | None, name: str) -> np.ndarray:
    channels = block.shape[1]
    if not 1 <= channels <= MAX_CHANNELS:
        remedy = "Mix it down, or transpose an array to [samples, channels]"
        raise FileError(name, f"{channels} channels is outside 1 to {MAX_CHANNELS}", remedy)
    if channel is not None and not 1 <= channel <= channels:
        raise FileError(name, f"there is no channel {channel}", f"Choose one from 1 to {channels}")
    if not np.abs(block).max() < 2 * FULL_SCALE:
        raise VinsaError(f"{name}: some samples are NaN or far beyond full scale. Repair or scale the audio.")
    return block.mean(axis=1) if channel is None and channels > 1 else block[:, (channel or 1) - 1]
