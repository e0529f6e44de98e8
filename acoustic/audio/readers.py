"""The readers of audio files, in the order in which they are tried. Each says which inputs it takes."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np
import soundfile

from acoustic.audio.containers import HEAD_BYTES, NeedsMediaError, NoHeaderError, explain_unreadable
from acoustic.audio.media import MediaFile, can_read_media
from acoustic.audio.mp3 import holds_frames
from acoustic.audio.raw import CHECKED_BYTES, ENCODINGS, check_pcm16, check_rate, raw_format_of
from acoustic.audio.sound_file import SoundFile
from vinsa_support.errors import FileError, StrPath


class Sound(Protocol):
    """An open recording."""

    samplerate: int
    position: int  # the samples that have been read or passed over

    def blocks_from(self, first: int) -> Iterator[np.ndarray]:
        """Yield blocks of `float32[samples, channels]` in -1..1, from this sample on."""

    def close(self) -> None: ...


class Input(NamedTuple):
    stream: Any
    path: StrPath
    head: bytes
    refusal: FileError  # what to say if no reader can open it
    rate: int | None  # these two are for samples that have no header
    encoding: str | None


class Reader(NamedTuple):
    takes: Callable[[Input], bool]
    open: Callable[[Input], Sound | None]  # None passes it on to the next


def _may_have_header(given: Input) -> bool:
    if given.head.startswith(b"RIFF"):
        return not isinstance(given.refusal, NeedsMediaError)
    # libsndfile would take samples near zero for MP3.
    is_raw = raw_format_of(given.path) or (given.rate and given.head[:1] == b"\xff" and not holds_frames(given.head))
    return not is_raw and not isinstance(given.refusal, NeedsMediaError)


def _open_with_libsndfile(given: Input) -> Sound | None:
    try:
        return SoundFile(given.stream.for_libsndfile(), given.path)
    except soundfile.LibsndfileError:
        return None


def _is_media(given: Input) -> bool:
    return not isinstance(given.refusal, NoHeaderError) and can_read_media()


def _open_media(given: Input) -> Sound | None:
    try:
        return MediaFile(given.stream, given.path, "g722" if given.encoding == "g722" else None)
    except FileError:
        if isinstance(given.refusal, NeedsMediaError):
            raise
        return None


def _is_bare_samples(given: Input) -> bool:
    return isinstance(given.refusal, NoHeaderError) and given.rate is not None


def _open_bare_samples(given: Input) -> Sound:
    assert given.rate is not None
    check_rate(given.rate, str(given.path))
    if given.encoding is None:
        check_pcm16(given.path, given.stream.read(CHECKED_BYTES))
        given.stream.seek(0)
    subtype = "GSM610" if given.encoding == "gsm" else ENCODINGS[given.encoding or "pcm16"].subtype
    return SoundFile(given.stream, given.path, samplerate=int(given.rate), channels=1, format="RAW", subtype=subtype)


READERS = (
    Reader(_may_have_header, _open_with_libsndfile),
    Reader(_is_media, _open_media),
    Reader(_is_bare_samples, _open_bare_samples),
)


def open_sound(stream: Any, path: StrPath, rate: int | None = None, encoding: str | None = None) -> Sound:
    """Open a recording. For bare samples, the file's ending may give the `rate` and the `encoding`."""
    head = stream.read(HEAD_BYTES)
    usual_encoding, usual_rate = raw_format_of(path) or (None, None)
    given = Input(stream, path, head, explain_unreadable(path, head), rate or usual_rate, encoding or usual_encoding)
    for reader in READERS:
        stream.seek(0)
        if reader.takes(given) and (sound := reader.open(given)):
            return sound
    raise given.refusal
