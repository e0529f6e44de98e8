"""Audio containers that libsndfile needs help with: piped WAV, and formats that it cannot read."""

import io
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO

from vinsa_support.errors import FileError, StrPath, option
from vinsa_support.files import open_binary

_FFMPEG = "Convert it first: ffmpeg -i INPUT -ar 16000 -ac 1 output.wav"
_OTHER_FORMATS = (  # offset, signature, name
    (4, b"ftyp", "MP4/M4A"),
    (0, b"\x1a\x45\xdf\xa3", "Matroska/WebM"),
    (0, b"\x30\x26\xb2\x75", "WMA"),
    (0, b"#!AMR", "AMR"),
    (0, b"\xff\xf1", "AAC"),
    (0, b"ajkg", "Shorten"),
    (0, b"wvpk", "WavPack"),
)
_KNOWN_SIGNATURES = (b"RIFF", b"RF64", b"fLaC", b"OggS", b"NIST_1A", b"FORM", b"ID3")
OPEN_ENDED_SIZES = (0, 0x7FFFF000, 0x7FFFFFFF)  # what programs write when they cannot seek back


@contextmanager
def seekable_audio(path: StrPath, content: bytes | None = None) -> Iterator[Any]:
    """Open a file, a pipe or a file's `content` for libsndfile. A WAV of unknown length runs to its end."""
    with ExitStack() as stack:
        if content is not None:
            file: Any = io.BytesIO(content)
        else:
            file = sys.stdin.buffer if os.fspath(path) == "-" else stack.enter_context(open_binary(path))
        if not file.seekable():
            pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(pipe, file)
        yield _WholeWav(file)


def explain_unreadable(path: StrPath, head: bytes) -> tuple[FileError, bool]:
    """Name a file that libsndfile refused, and say whether it could be headerless samples."""
    if not head:
        return FileError(path, "the file is empty", "Check how it was made"), True
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        remedy = "Convert it first: sph2pipe -f wav INPUT output.wav"
        return FileError(path, "shorten-coded SPHERE is not supported", remedy), False
    for offset, signature, name in _OTHER_FORMATS:
        if head.startswith(signature, offset) and not os.fspath(path).lower().endswith((".raw", ".pcm")):
            return FileError(path, f"{name} audio is not supported", _FFMPEG), False
    if head.startswith(_KNOWN_SIGNATURES):
        return FileError(path, "its header is damaged or its coding is not supported", _FFMPEG), False
    remedy = f"Give WAV, FLAC, Ogg, MP3 or SPHERE; for headerless 16-bit PCM, give {option('rate', 'sample_rate=')}"
    return FileError(path, "not audio in a known format", remedy), True


class _WholeWav(io.RawIOBase):
    """A view of a file in which an open-ended WAV data size reads as the largest possible."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._size_field = _open_ended_size_field(file)
        file.seek(0)

    def readinto(self, buffer: Any) -> int:
        start = self._file.tell()
        data = self._file.read(len(buffer))
        buffer[0 : len(data)] = data
        for position in self._size_field:
            if start <= position < start + len(data):
                buffer[position - start : position - start + 1] = b"\xff"
        return len(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        try:
            return self._file.seek(offset, whence)
        except (OSError, ValueError, OverflowError):  # a damaged header; we cannot raise through libsndfile
            return self._file.tell()

    def tell(self) -> int:
        return self._file.tell()


def _open_ended_size_field(file: BinaryIO) -> range:
    file.seek(0)
    head = file.read(4096)
    position = 12 if head[:4] == b"RIFF" and head[8:12] == b"WAVE" else len(head)
    while position + 8 <= len(head):
        size = int.from_bytes(head[position + 4 : position + 8], "little")
        if head[position : position + 4] == b"data":
            return range(position + 4, position + 8) if size in OPEN_ENDED_SIZES else range(0)
        position += 8 + size + size % 2
    return range(0)
