"""Audio from a pipe, as it arrives. libsndfile needs to seek, so we read a WAV's header ourselves."""

import io
import select
import shutil
import struct
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile

from acoustic.audio.containers import HEAD_BYTES, NoHeaderError, explain_unreadable, warn_if_cut_short
from acoustic.audio.parts import OPEN_ENDED_SIZES
from acoustic.audio.raw import ENCODINGS, FULL_SCALE, check_pcm16, check_rate
from acoustic.audio.reading import MAX_CHANNELS, Converter, read_audio
from vinsa_support.errors import FileError

_NAME = "standard input"
_CHUNK_BYTES = 1 << 14
_MAX_HEADER_BYTES = 1 << 20
_TAG_BYTES = 1 << 14  # that may follow the sound of a WAV
_WAIT_SECONDS = 0.1
_EXTENSIBLE = 0xFFFE
_CODINGS = {(1, 8): "PCM_U8", (1, 16): "PCM_16", (1, 24): "PCM_24", (1, 32): "PCM_32", (3, 32): "FLOAT"}
_CODINGS |= {(6, 8): "ALAW", (7, 8): "ULAW"}  # by WAV's format tag and bits


class WavLayout(NamedTuple):
    rate: int
    channels: int
    coding: str
    frame_bytes: int
    data_bytes: float = np.inf


def pipe_audio(
    pipe: Any, rate: int, raw_rate: int | None, channel: int | None, encoding: str | None = None
) -> tuple[int, int | None, Iterator[np.ndarray]]:
    """Return the samples' rate, the channel still to be chosen, and `[samples, channels]` chunks in -1..1.

    WAV, and headerless samples given `raw_rate`, come as they arrive. Other formats are read to their
    end first, and come at `rate`.
    """
    head, layout = read_wav_header(pipe)
    if head[:1] == b"\xff" or (layout is None and raw_rate is not None and encoding is None):
        head += pipe.read(HEAD_BYTES)  # enough to tell MP3 from PCM
    if layout is None and raw_rate is not None and isinstance(explain_unreadable(_NAME, head), NoHeaderError):
        raw_layout = WavLayout(raw_rate, 1, *ENCODINGS[encoding or "pcm16"])
        return raw_rate, channel, _chunks(pipe if encoding else _CheckedPipe(pipe, head), raw_layout, head)
    if layout is None:
        return rate, None, _spooled(pipe, head, rate, channel)
    return layout.rate, channel, _joined_wavs(pipe, layout, channel)


def read_wav_header(pipe: Any, start: bytes = b"") -> tuple[bytes, WavLayout | None]:
    head = start + pipe.read(12 - len(start))
    layout = None
    while head[:4] == b"RIFF":
        chunk = pipe.read(8)
        if len(chunk) < 8:
            break
        head += chunk
        name, size = struct.unpack("<4sI", chunk)
        if name == b"data":
            return head, layout and layout._replace(
                data_bytes=np.inf if size in OPEN_ENDED_SIZES or size >= 2**31 else size
            )
        if len(head) + size > _MAX_HEADER_BYTES:
            break
        body = pipe.read(size + size % 2)
        head += body
        if name == b"fmt " and len(body) >= 16:
            tag, channels, source_rate, _, _, bits = struct.unpack("<HHIIHH", body[:16])
            coding = _CODINGS.get((int.from_bytes(body[24:26], "little") if tag == _EXTENSIBLE else tag, bits))
            layout = (
                WavLayout(source_rate, channels, coding, channels * bits // 8)
                if coding and 0 < channels <= MAX_CHANNELS
                else None
            )
    return head, None


def _chunks(pipe: Any, layout: WavLayout, pending: bytes) -> Iterator[np.ndarray]:
    check_rate(layout.rate, _NAME)
    left = layout.data_bytes
    settings = {"samplerate": layout.rate, "channels": layout.channels, "subtype": layout.coding}
    read = getattr(pipe, "read1", pipe.read)
    data = b"more"
    while left and data:
        data = read(int(min(_CHUNK_BYTES, left)))
        pending = pending + data
        left = left - len(data)
        if whole := len(pending) // layout.frame_bytes * layout.frame_bytes:
            yield soundfile.read(
                io.BytesIO(pending[:whole]), dtype="float32", always_2d=True, format="RAW", endian="LITTLE", **settings
            )[0]
            pending = pending[whole:]
    if 0 < left < np.inf:
        warn_if_cut_short(_NAME, layout.data_bytes, int(layout.data_bytes - left))


def _joined_wavs(pipe: Any, layout: WavLayout, channel: int | None) -> Iterator[np.ndarray]:
    """Yield a WAV's samples, and those of any that follow it, as `cat` joins them, at the first one's rate."""
    yield from _chunks(pipe, layout, b"")
    while rest := _has_more(pipe) and _rest_up_to_wav(pipe):
        if len(rest) < _TAG_BYTES and not rest.endswith(b"RIFF"):
            return
        following = read_wav_header(pipe, b"RIFF")[1] if rest.endswith(b"RIFF") else None
        if following is None:
            raise FileError(_NAME, "what follows the end of the WAV cannot be read", "Decode each file by itself")
        chunks = _chunks(pipe, following, b"")
        if following[:2] != layout[:2]:
            mono = Converter(following.rate, layout.rate, channel, _NAME).all(chunks)
            chunks = (np.tile(block[:, None] / FULL_SCALE, layout.channels) for block in mono)
        yield from chunks


def _has_more(pipe: Any) -> bool:
    """Return False for a pipe that is left open with nothing in it, which must not hold back the last result."""
    try:
        if sys.platform == "win32":  # where `select` takes only sockets
            import _winapi
            import msvcrt

            time.sleep(_WAIT_SECONDS)
            return bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe.fileno()), 0)[0])
        return bool(select.select([pipe], [], [], _WAIT_SECONDS)[0])
    except (OSError, ValueError, TypeError, AttributeError):
        return True


def _rest_up_to_wav(pipe: Any) -> bytes:
    rest = bytearray()
    while len(rest) < _TAG_BYTES and not rest.endswith(b"RIFF") and (byte := pipe.read(1)):
        rest += byte
    return bytes(rest)


class _CheckedPipe:
    """A pipe of headerless samples that is refused, once enough have come, if they are not 16-bit PCM."""

    def __init__(self, pipe: Any, head: bytes) -> None:
        self._read = getattr(pipe, "read1", pipe.read)
        self._head: bytes | None = head

    def read(self, count: int) -> bytes:
        data = bytes(self._read(count))
        if self._head is not None:
            self._head += data
            if len(self._head) >= _CHUNK_BYTES or not data:
                check_pcm16(_NAME, self._head)
                self._head = None
        return data


def _spooled(pipe: Any, head: bytes, rate: int, channel: int | None) -> Iterator[np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "audio")
        with path.open("wb") as file:
            file.write(head)
            shutil.copyfileobj(pipe, file)
        try:
            yield from (block / FULL_SCALE for block in read_audio(path, rate, channel=channel))
        except FileError as error:
            raise FileError(_NAME, error.problem, error.remedy) from None
