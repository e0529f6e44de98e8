"""Audio of any rate, depth or channel count, as blocks of mono samples at the rate a model needs."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from itertools import takewhile
from numbers import Integral, Real
from typing import Any

import numpy as np
import soundfile
import soxr

from acoustic.audio.channels import Turns, cancels
from acoustic.audio.containers import HEAD_BYTES, NeedsMediaError, explain_unreadable, is_raw_name, open_parts
from acoustic.audio.media import MediaFile, can_read_media
from acoustic.audio.mp3 import holds_frames
from acoustic.audio.raw import CHECKED_BYTES, ENCODINGS, warn_unless_pcm16
from vinsa_support.errors import FileError, StrPath, VinsaError, option, require, warn

MIN_RATE = 4_000
MAX_RATE = 768_000
MAX_CHANNELS = 64
_BLOCK_SAMPLES = 1 << 16
FULL_SCALE = 32768.0  # of the int16 scale
_OVERSHOOT_SECONDS = 0.1  # that rounding explains
# Float files may overshoot full scale a little. Far beyond that, they hold integer sample values.
_MAX_FLOAT_LEVEL = 64.0


def read_audio(
    path: StrPath,
    rate: int,
    *,
    channel: int | None = None,
    raw_rate: int | None = None,
    span: tuple[float, float] = (0.0, math.inf),
    content: bytes | None = None,
    encoding: str | None = None,
) -> Iterator[np.ndarray]:
    """Yield float32 blocks on the int16 scale. `-` is standard input.

    Channels are averaged unless one is chosen (from 1). Given `raw_rate`, a file with no header is read
    as mono in the `encoding`, by default 16-bit little-endian. `span` is in seconds.
    Given the file's `content`, `path` only names it.
    """
    reader = _SpanReader(path, *span)
    with open_parts(path, content) as parts:
        for part in takewhile(lambda _: reader.seconds < span[1], parts):
            try:
                with _open(part, path, raw_rate, encoding) as sound:
                    yield from _convert(reader.blocks(sound), sound.samplerate, rate, channel, os.fspath(path))
            except soundfile.LibsndfileError as error:
                problem = f"the audio is damaged ({error.error_string.rstrip('.')})"
                raise FileError(path, problem, "Get a complete copy") from None
    check_span(path, *span, reader.seconds)


def audio_rate(path: StrPath) -> int:
    with open_parts(path) as parts, _open(parts[0], path, None) as sound:
        check_rate(sound.samplerate, os.fspath(path))
        return int(sound.samplerate)


def array_audio(samples: Any, source_rate: int, rate: int, *, channel: int | None = None) -> Iterator[np.ndarray]:
    """Yield blocks as `read_audio` does, from `[samples]` or `[samples, channels]` of floats or PCM integers."""
    return _convert(as_samples(samples), source_rate, rate, channel, "audio array")


def as_samples(samples: Any) -> Iterator[np.ndarray]:
    """Return blocks of `float32[samples, channels]` in -1..1."""
    try:
        array = np.asarray(samples)
    except (TypeError, ValueError, RuntimeError):  # ragged, or a tensor that is not on the CPU
        array = np.array(None)
    require(
        array.ndim in (1, 2) and array.dtype.kind in "fiu",
        "Audio must be a path, bytes, a file object, or an array of numbers shaped [samples] or [samples, channels].",
    )
    array = array[:, None] if array.ndim == 1 else array
    zero, full_scale = _level(array)
    starts = range(0, len(array), _BLOCK_SAMPLES)
    return ((array[start : start + _BLOCK_SAMPLES].astype(np.float32) - zero) / full_scale for start in starts)


def _level(array: np.ndarray) -> tuple[float, float]:
    """Return the value of silence and of full scale. Wide types are taken to hold 16-bit values if they can."""
    if array.dtype.kind == "f":
        loud = array.size and max(array.max(), -array.min()) > _MAX_FLOAT_LEVEL
        return 0.0, FULL_SCALE if loud else 1.0
    half_range = 2.0 ** (8 * min(array.itemsize, 4) - 1)
    if array.dtype.kind == "u":
        return half_range, half_range
    fits_int16 = array.itemsize > 2 and array.size and array.min() >= -32768 and array.max() <= 32767
    return 0.0, FULL_SCALE if fits_int16 else half_range


class _ForwardFile(soundfile.SoundFile):
    """soundfile seeks after each read. That loses MP3's shared bits, and fails at the end of a FLAC of no length."""

    def seekable(self) -> bool:
        return False


def _open(stream: Any, path: StrPath, raw_rate: int | None, encoding: str | None = None) -> Any:
    head = stream.read(HEAD_BYTES)
    stream.seek(0)
    # libsndfile would take samples near zero for MP3.
    is_raw = is_raw_name(path) or (raw_rate and head[:1] == b"\xff" and not holds_frames(head))
    error, may_be_raw = explain_unreadable(path, head)
    if (not is_raw or head.startswith(b"RIFF")) and not isinstance(error, NeedsMediaError):
        try:
            return _ForwardFile(stream.for_libsndfile())
        except soundfile.LibsndfileError:
            stream.seek(0)
    if not may_be_raw and can_read_media():
        try:
            return MediaFile(stream, path)
        except FileError:
            if isinstance(error, NeedsMediaError):
                raise
    if raw_rate is None or not may_be_raw:
        raise error
    check_rate(raw_rate, os.fspath(path))
    if encoding is None:
        warn_unless_pcm16(path, stream.read(CHECKED_BYTES))
        stream.seek(0)
    subtype, _ = ENCODINGS[encoding or "pcm16"]
    return soundfile.SoundFile(stream, samplerate=int(raw_rate), channels=1, format="RAW", subtype=subtype)


class _SpanReader:
    """Reads a span of a recording from its parts, which are given to it in turn."""

    def __init__(self, path: StrPath, start: float, end: float) -> None:
        self._path = path
        self._start = start
        self._end = end
        self.seconds = 0.0  # of the recording that lie before the next part

    def blocks(self, sound: Any) -> Iterator[np.ndarray]:
        rate = sound.samplerate
        first = round(max(self._start - self.seconds, 0) * rate)
        stop = first + round(min((self._end - max(self._start, self.seconds)) * rate, 2**62))
        done = 0
        if first and not isinstance(sound, MediaFile):
            done = sound.seek(min(first, sound.frames))
        for block in sound.blocks() if isinstance(sound, MediaFile) else _sound_blocks(sound):
            wanted = block[max(first - done, 0) : stop - done]
            if len(wanted):
                yield wanted
            done += len(block)
            if done >= stop:
                self.seconds = math.inf
                return
        self.seconds += done / rate
        if not isinstance(sound, MediaFile):
            self._report_shortfall(sound, done)

    def _report_shortfall(self, sound: soundfile.SoundFile, done: int) -> None:
        """Warn if the header promised more. For plain samples, libsndfile says so only in its log."""
        logged = re.findall(r"(?m)^\s*(?:SSND|Data Size|data|riff)\s*: (\d+) \(should be (\d+)\)", sound.extra_info)
        is_short = sound.format != "WAV" and any(
            int(found) + 8 < int(promised) < 2**31 - 2**16 for promised, found in logged
        )
        if is_short or done + _OVERSHOOT_SECONDS * sound.samplerate < sound.frames < 2**40:
            warn(f"{self._path}: cut short or damaged, with less than it declares. {self.seconds:.1f} s is decoded.")


def _sound_blocks(sound: soundfile.SoundFile) -> Iterator[np.ndarray]:
    as_stored = sound.subtype == "PCM_16"  # libsndfile's own conversion calls back into Python for every 8 kB
    while True:
        block = sound.read(_BLOCK_SAMPLES, "int16" if as_stored else "float32", always_2d=True)
        if not len(block):
            return
        yield block * np.float32(1 / FULL_SCALE) if as_stored else block


def check_span(path: StrPath, start: float, end: float, length: float) -> None:
    if start and start >= length:
        problem = f"a segment starts at {start:g} s, but the audio ends at {length:.2f} s"
        raise FileError(path, problem, "Correct its times, which are in seconds")
    if length + _OVERSHOOT_SECONDS < end < math.inf:
        warn(f"{path}: a segment runs to {end:g} s, but the audio ends at {length:.2f} s. It is read to the end.")


def warn_of_missing_band(hz: float) -> None:
    message = f"The audio lacks the band above {round(hz, -3):.0f} Hz, which this model uses. Expect more errors."
    warn(message, is_news_once=True)


def check_rate(rate: float, name: str) -> None:
    require(isinstance(rate, Real), f"A sample rate is a number of Hz, not {rate!r}.")
    if not MIN_RATE <= rate <= MAX_RATE:
        problem = f"a sample rate of {rate} Hz is outside {MIN_RATE:,} to {MAX_RATE:,}"
        raise FileError(name, problem, "Check the rate, or resample to 16 kHz")


class Converter:
    """From blocks of `[samples, channels]` in -1..1 to mono on the int16 scale at a model's rate."""

    def __init__(self, source_rate: int, rate: int, channel: int | None, name: str) -> None:
        check_rate(source_rate, name)
        require(channel is None or isinstance(channel, Integral), f"A channel is a number from 1, not {channel!r}.")
        if source_rate < 0.75 * rate:
            warn_of_missing_band(source_rate / 2)
        self._resampler = soxr.ResampleStream(source_rate, rate, 1) if source_rate != rate else None
        self._channel = channel
        self._name = name
        self._turns: Turns | None = Turns(source_rate)

    def convert(self, block: np.ndarray) -> np.ndarray:
        if self._channel is None and block.shape[1] == 2 and cancels(block):
            self._channel = 1 + int(np.square(block).sum(axis=0).argmax())
            warn(f"{self._name}: its channels cancel each other, so only channel {self._channel} is used.")
        mono = _mono(block, self._channel, self._name) * np.float32(FULL_SCALE)
        if self._channel is None and block.shape[1] == 2 and self._turns:
            self._turns.add(block)
            if self._turns.are_taken:
                self._turns = None
                warn(f"{self._name}: each channel seems to hold its own speaker. Choose one with {option('channel')}.")
        return np.asarray(self._resampler.resample_chunk(mono)) if self._resampler else mono

    def rest(self) -> np.ndarray:
        nothing = np.zeros(0, np.float32)
        if not self._resampler:
            return nothing
        rest = np.array(self._resampler.resample_chunk(nothing, last=True))
        self._resampler.clear()
        return rest


def _convert(
    blocks: Iterable[np.ndarray], source_rate: int, rate: int, channel: int | None, name: str
) -> Iterator[np.ndarray]:
    converter = Converter(source_rate, rate, channel, name)
    yield from map(converter.convert, blocks)
    yield converter.rest()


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
