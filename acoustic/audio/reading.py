"""Audio of any rate, depth or channel count, as blocks of mono samples at the rate a model needs."""

import math
import os
from collections.abc import Iterable, Iterator
from numbers import Integral, Real
from typing import Any

import numpy as np
import soundfile
import soxr

from acoustic.audio.containers import HEAD_BYTES, NeedsMediaError, explain_unreadable, is_mpeg, seekable_audio
from acoustic.audio.media import MediaFile, can_read_media
from vinsa_support.errors import FileError, StrPath, VinsaError, require, warn

MIN_RATE = 4_000
MAX_RATE = 768_000
MAX_CHANNELS = 64
RAW_SUFFIXES = (".raw", ".pcm")
_BLOCK_SAMPLES = 1 << 16
FULL_SCALE = 32768.0  # of the int16 scale
_CANCELLED = 0.3  # of the energy that unrelated channels would sum to
_LEAST_PCM_SAMPLES = 800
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
) -> Iterator[np.ndarray]:
    """Yield float32 blocks on the int16 scale. `-` is standard input.

    Channels are averaged unless one is chosen (from 1). Given `raw_rate`, a file with no header is read
    as 16-bit little-endian mono. `span` is in seconds. Given the file's `content`, `path` only names it.
    """
    with seekable_audio(path, content) as stream:
        try:
            with _open(stream, path, raw_rate) as sound:
                read = _media_blocks if isinstance(sound, MediaFile) else _blocks
                yield from _convert(read(sound, path, *span), sound.samplerate, rate, channel, os.fspath(path))
        except soundfile.LibsndfileError as error:
            problem = f"the audio is damaged ({error.error_string.rstrip('.')})"
            raise FileError(path, problem, "Get a complete copy") from None


def audio_rate(path: StrPath) -> int:
    with seekable_audio(path) as stream, _open(stream, path, None) as sound:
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


def _open(stream: Any, path: StrPath, raw_rate: int | None) -> Any:
    head = stream.read(HEAD_BYTES)
    stream.seek(0)
    # libsndfile would take samples near zero for MP3.
    is_raw = os.fspath(path).lower().endswith(RAW_SUFFIXES) or (raw_rate and head[:1] == b"\xff" and not is_mpeg(head))
    if not is_raw or head.startswith(b"RIFF"):
        try:
            return soundfile.SoundFile(stream.for_libsndfile())
        except soundfile.LibsndfileError:
            stream.seek(0)
    error, may_be_raw = explain_unreadable(path, head)
    if not may_be_raw and can_read_media():
        try:
            return MediaFile(stream, path)
        except FileError:
            if isinstance(error, NeedsMediaError):
                raise
    if raw_rate is None or not may_be_raw:
        raise error
    check_rate(raw_rate, os.fspath(path))
    return soundfile.SoundFile(stream, samplerate=raw_rate, channels=1, format="RAW", subtype="PCM_16")


def _blocks(sound: soundfile.SoundFile, path: StrPath, start: float, end: float) -> Iterator[np.ndarray]:
    check_span(path, start, end, sound.frames / max(sound.samplerate, 1))
    if start:
        sound.seek(round(min(start * sound.samplerate, sound.frames)))
    left = round(min((end - start) * sound.samplerate, 2**62))
    as_stored = sound.subtype == "PCM_16"  # libsndfile's own conversion calls back into Python for every 8 kB
    while len(block := sound.read(min(_BLOCK_SAMPLES, left), "int16" if as_stored else "float32", always_2d=True)):
        left -= len(block)
        yield block * np.float32(1 / FULL_SCALE) if as_stored else block


def _media_blocks(media: MediaFile, path: StrPath, start: float, end: float) -> Iterator[np.ndarray]:
    first = round(start * media.samplerate)
    stop = round(min(end * media.samplerate, 2**62))
    done = 0
    for block in media.blocks():
        wanted = block[max(first - done, 0) : stop - done]
        if len(wanted):
            yield wanted
        if (done := done + len(block)) >= stop:
            return
    check_span(path, start, end, done / media.samplerate)


def check_span(path: StrPath, start: float, end: float, length: float) -> None:
    if start and start >= length:
        problem = f"a segment starts at {start:g} s, but the audio ends at {length:.2f} s"
        raise FileError(path, problem, "Correct its times, which are in seconds")
    if length + _OVERSHOOT_SECONDS < end < math.inf:
        warn(f"{path}: a segment runs to {end:g} s, but the audio ends at {length:.2f} s. It is read to the end.")


def warn_of_missing_band(hz: float) -> None:
    warn(f"The audio lacks the band above {round(hz, -3):.0f} Hz, which this model uses. Expect more errors.")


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

    def convert(self, block: np.ndarray) -> np.ndarray:
        if self._channel is None and block.shape[1] == 2 and _cancels(block):
            self._channel = 1 + int(np.square(block).sum(axis=0).argmax())
            warn(f"{self._name}: its channels cancel each other, so only channel {self._channel} is used.")
        mono = _mono(block, self._channel, self._name) * np.float32(FULL_SCALE)
        return np.asarray(self._resampler.resample_chunk(mono)) if self._resampler else mono

    def rest(self) -> np.ndarray:
        nothing = np.zeros(0, np.float32)
        return np.asarray(self._resampler.resample_chunk(nothing, last=True)) if self._resampler else nothing


def _convert(
    blocks: Iterable[np.ndarray], source_rate: int, rate: int, channel: int | None, name: str
) -> Iterator[np.ndarray]:
    converter = Converter(source_rate, rate, channel, name)
    yield from map(converter.convert, blocks)
    yield converter.rest()


def _cancels(block: np.ndarray) -> bool:
    """Return whether one channel is the other with its sign reversed, as a miswired cable leaves them."""
    changes = np.diff(np.nan_to_num(block, nan=0, posinf=0, neginf=0).astype(np.float64), axis=0)
    return len(changes) > 100 and bool(np.square(changes.sum(axis=1)).sum() < _CANCELLED * np.square(changes).sum())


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


def sounds_like_pcm(data: bytes | None) -> bool:
    """Return whether bytes look like 16-bit samples.

    Samples of sound follow each other closely and swing about 0. Text and compressed data do not.
    """
    if data is None or len(data) % 2 or len(data) < 2 * _LEAST_PCM_SAMPLES:
        return False
    samples = np.frombuffer(data, "<i2")[: 1 << 22].astype(np.float64)
    return bool(np.diff(samples).var() <= samples.var() and abs(samples.mean()) < 4000)
