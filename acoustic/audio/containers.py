"""Audio containers that libsndfile needs help with: piped WAV, and formats that it cannot read."""

import io
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, BinaryIO

from vinsa_support.errors import FileError, StrPath, option, warn
from vinsa_support.files import open_binary

_FFMPEG = "Convert it first: ffmpeg -i INPUT -ar 16000 -ac 1 output.wav"
_MEDIA = "Install Vinsa with its `media` extra, or convert it: ffmpeg -i INPUT -ar 16000 -ac 1 output.wav"
_OTHER_FORMATS = (  # offset, signature, name
    (4, b"ftyp", "MP4/M4A"),
    (0, b"\x1a\x45\xdf\xa3", "Matroska/WebM"),
    (0, b"\x30\x26\xb2\x75", "WMA"),
    (0, b"#!AMR", "AMR"),
    (0, b"\xff\xf1", "AAC"),
    (0, b"\xff\xf9", "AAC"),
    (8, b"AVI ", "AVI"),
    (0, b"FLV\x01", "FLV"),
    (0, b"\0\0\x01\xba", "MPEG"),
    *((4, atom, "QuickTime") for atom in (b"moov", b"mdat", b"wide")),
    (0, b"ajkg", "Shorten"),
    (0, b"wvpk", "WavPack"),
)
_KNOWN_SIGNATURES = (b"RIFF", b"RF64", b"fLaC", b"OggS", b"NIST_1A", b"FORM", b"ID3")
_SHARED_POSITION = "/dev/"  # on some systems, opening /dev/stdin again gives the same position in the file
HEAD_BYTES = 4096
_KILOBITS = (  # of MP3, by its version
    (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
)
_PLAUSIBLE_BYTES = 0x7FFF0000
OPEN_ENDED_SIZES = (0, 0x7FFFF000, 0x7FFFFFFF)  # what programs write when they cannot seek back


class NoHeaderError(FileError):
    """It may be headerless samples."""


class NeedsMediaError(FileError):
    """The `media` extra would know what to do with it."""


@contextmanager
def seekable_audio(path: StrPath, content: bytes | None = None) -> Iterator[Any]:
    """Open a file, a pipe or a file's `content` for libsndfile. A WAV of unknown length runs to its end."""
    with ExitStack() as stack:
        is_named = content is None and os.fspath(path) != "-"
        if content is not None:
            file: Any = io.BytesIO(content)
        else:
            file = stack.enter_context(open_binary(path)) if is_named else sys.stdin.buffer
        can_reopen = is_named and file.seekable() and not os.fspath(path).startswith(_SHARED_POSITION)
        if not file.seekable():
            pipe = file
            file = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(pipe, file)
        yield _WholeWav(file, path, can_reopen)


def explain_unreadable(path: StrPath, head: bytes) -> tuple[FileError, bool]:
    """Name a file that libsndfile refused, and say whether it could be headerless samples."""
    if not head:
        return FileError(path, "the file is empty", "Check how it was made"), True
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        remedy = "Convert it first: sph2pipe -f wav INPUT output.wav"
        return FileError(path, "shorten-coded SPHERE is not supported", remedy), False
    for offset, signature, name in _OTHER_FORMATS:
        if (
            head.startswith(signature, offset)
            and (name != "AAC" or _is_adts(head))
            and not os.fspath(path).lower().endswith((".raw", ".pcm"))
        ):
            return NeedsMediaError(path, f"{name} needs a decoder that is not installed", _MEDIA), False
    if head.startswith(_KNOWN_SIGNATURES) or is_mpeg(head):
        return FileError(path, "its header is damaged or its coding is not supported", _FFMPEG), False
    remedy = f"Give WAV, FLAC, Ogg, MP3 or SPHERE; for headerless 16-bit PCM, give {option('rate', 'sample_rate=')}"
    return NoHeaderError(path, "not audio in a known format", remedy), True


def is_mpeg(head: bytes) -> bool:
    """Return whether several MP3 frames follow one another.

    Samples near zero can look like one, but not like several.
    """
    place = frames = 0
    while place + 4 <= len(head) and frames < 3:
        version, layer, speed, rate = (
            head[place + 1] >> 3 & 3,
            head[place + 1] >> 1 & 3,
            *divmod(head[place + 2] >> 2, 4),
        )
        if head[place] != 0xFF or head[place + 1] < 0xE0 or version == 1 or layer != 1 or speed in (0, 15) or rate == 3:
            return False
        hertz = (44100, 48000, 32000)[rate] >> {3: 0, 2: 1, 0: 2}[version]
        bits = 1000 * _KILOBITS[version == 3][speed - 1]
        place = place + (144 if version == 3 else 72) * bits // hertz + (head[place + 2] >> 1 & 1)
        frames = frames + 1
    return frames > 1


def _is_adts(head: bytes) -> bool:
    length = int.from_bytes(head[3:6], "big") >> 5 & 0x1FFF
    return length > 6 and head[length : length + 2] == head[:2]


def warn_if_cut_short(name: StrPath, declared: float, found: int) -> None:
    if found + 1 < declared < _PLAUSIBLE_BYTES:
        warn(f"{name}: cut short, with {found:,} of the {declared:,.0f} bytes that it declares. That much is decoded.")


class _WholeWav(io.RawIOBase):
    """A view of a file in which an open-ended WAV data size reads as the largest possible."""

    def __init__(self, file: BinaryIO, path: StrPath, can_reopen: bool) -> None:
        self._file = file
        self._path = path
        self._can_reopen = can_reopen
        self._size_field = _open_ended_size_field(file, path)
        file.seek(0)

    def for_libsndfile(self) -> Any:
        """Return a new descriptor if the file will do as it is, since each read of this view waits for the GIL."""
        if self._can_reopen and not self._size_field and os.name == "posix":
            with suppress(OSError):
                return os.open(self._path, os.O_RDONLY)
        return self

    def readinto(self, buffer: Any) -> int:
        start = self._file.tell()
        count = int(self._file.readinto(buffer) or 0)  # type: ignore[attr-defined]
        for position in self._size_field:
            if start <= position < start + count:
                buffer[position - start : position - start + 1] = b"\xff"
        return count

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        try:
            return self._file.seek(offset, whence)
        except (OSError, ValueError, OverflowError):  # a damaged header; we cannot raise through libsndfile
            return self._file.tell()

    def tell(self) -> int:
        return self._file.tell()


def _open_ended_size_field(file: BinaryIO, path: StrPath) -> range:
    file.seek(0)
    head = file.read(1 << 16)
    position = 12 if head[:4] == b"RIFF" and head[8:12] == b"WAVE" else len(head)
    while position + 8 <= len(head):
        size = int.from_bytes(head[position + 4 : position + 8], "little")
        if head[position : position + 4] == b"data":
            warn_if_cut_short(path, size, file.seek(0, os.SEEK_END) - position - 8)
            return range(position + 4, position + 8) if size in OPEN_ENDED_SIZES else range(0)
        position += 8 + size + size % 2
    return range(0)
