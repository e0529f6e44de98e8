"""Audio containers that libsndfile needs help with: files of several parts, and formats that it cannot read."""

import io
import mmap
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from acoustic.audio.mp3 import holds_frames, starts_frames
from acoustic.audio.parts import Part, find_parts
from acoustic.audio.raw import raw_format_of
from vinsa_support.errors import FileError, StrPath, option, warn
from vinsa_support.files.opening import open_binary

_FFMPEG = "Convert it first: ffmpeg -i INPUT -ar 16000 -ac 1 output.wav"
_MEDIA = "Install Vinsa with its `media` extra, or convert it: ffmpeg -i INPUT -ar 16000 -ac 1 output.wav"
_OTHER_FORMATS = (  # offset, signature, name
    (4, b"ftyp", "MP4/M4A"),
    (0, b"\x1a\x45\xdf\xa3", "Matroska/WebM"),
    (0, b"\x30\x26\xb2\x75", "WMA"),
    (0, b"#!AMR", "AMR"),
    (8, b"AVI ", "AVI"),
    (0, b"FLV\x01", "FLV"),
    (0, b"\0\0\x01\xba", "MPEG"),
    *((4, atom, "QuickTime") for atom in (b"moov", b"mdat", b"wide")),
    (0, b"ajkg", "Shorten"),
    (0, b"wvpk", "WavPack"),
)
_ADTS = re.compile(rb"\xff[\xf0\xf1\xf8\xf9]")
_KNOWN_SIGNATURES = (b"RIFF", b"RF64", b"BW64", b"caff", b"fLaC", b"OggS", b"NIST_1A", b"FORM", b"ID3")
_SHARED_POSITION = "/dev/"  # on some systems, opening /dev/stdin again gives the same position in the file
HEAD_BYTES = 4096
_PACKET_BYTES = 188, 192  # of MPEG transport streams
_PLAUSIBLE_BYTES = 0x7FFF0000


class NoHeaderError(FileError):
    """It may be headerless samples."""


class NeedsMediaError(FileError):
    """The `media` extra would know what to do with it."""


@contextmanager
def open_parts(path: StrPath, content: bytes | None = None) -> Iterator[list["PartFile"]]:
    """Open a file, a pipe or a file's `content` as the recordings that lie end to end in it. Most hold one."""
    with ExitStack() as stack:
        is_named = content is None and os.fspath(path) != "-"
        data: Any = content
        can_reopen = False
        if content is None:
            file: Any = stack.enter_context(open_binary(path)) if is_named else sys.stdin.buffer
            can_reopen = is_named and file.seekable() and not os.fspath(path).startswith(_SHARED_POSITION)
            data = _mapped(file, stack)
        head = data[:HEAD_BYTES]
        may_be_mp3 = not raw_format_of(path) and not _media_format(head)
        parts, problems = find_parts(data, may_be_mp3)
        for problem in problems:
            warn(f"{path}: {problem}. What is there is decoded.")
        is_whole = parts == [Part(0, len(data))]
        yield [
            PartFile(data, part, path if can_reopen and is_whole else None) for part in parts or [Part(0, len(data))]
        ]


def _mapped(file: Any, stack: ExitStack) -> Any:
    """Return a file's bytes by a memory map. A pipe is first copied to a temporary file."""
    with suppress(OSError, ValueError):
        return stack.enter_context(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(file, copy)
    copy.flush()
    return stack.enter_context(mmap.mmap(copy.fileno(), 0, access=mmap.ACCESS_READ)) if copy.tell() else b""


def _media_format(head: bytes) -> str | None:
    """Return the name of a container that only the `media` extra reads."""
    if head.startswith(_KNOWN_SIGNATURES) and head[8:12] != b"AVI ":
        return None
    for offset, signature, name in _OTHER_FORMATS:
        if head.startswith(signature, offset):
            return name
    if any(_is_adts(head, found.start()) for found in _ADTS.finditer(head)):  # a capture may start within a frame
        return "AAC"
    is_enhanced = head[5:6] > b"\x50"  # whose frames repeat their size too
    if head.startswith(b"\x0b\x77") and head.count(head[:4] if is_enhanced else head[:2]) > 1:
        return "AC-3"
    for size in _PACKET_BYTES:  # a capture may start within a packet
        if len(head) > 6 * size and any(not head[start::size].strip(b"\x47") for start in range(size)):
            return "MPEG-TS" if head.strip(b"\x47") else None
    return None


def explain_unreadable(path: StrPath, head: bytes) -> FileError:
    """Return the error that names a file which no reader can open. Its class says what might still be tried."""
    if not head:
        return NoHeaderError(path, "the file is empty", "Check how it was made")
    if os.fspath(path).lower().endswith(".g722"):
        return NeedsMediaError(path, "G.722 needs a decoder that is not installed", _MEDIA)
    if raw_format_of(path) and not head.startswith(_KNOWN_SIGNATURES) and not starts_frames(head, least=4):
        return NoHeaderError(path, "it has no header", f"Give its {option('rate', 'sample_rate=')}")
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        return NeedsMediaError(path, "shorten-coded SPHERE needs a decoder that is not installed", _MEDIA)
    if head.startswith(b"caff") and head[28:32] in (b"opus", b"alac", b"aac "):
        return NeedsMediaError(path, "this coding of CAF needs a decoder that is not installed", _MEDIA)
    if name := _media_format(head):
        return NeedsMediaError(path, f"{name} needs a decoder that is not installed", _MEDIA)
    if head.startswith(_KNOWN_SIGNATURES) or holds_frames(head):
        return FileError(path, "its header is damaged or its coding is not supported", _FFMPEG)
    remedy = f"Give WAV, FLAC, Ogg, MP3 or SPHERE; for headerless 16-bit PCM, give {option('rate', 'sample_rate=')}"
    return NoHeaderError(path, "not audio in a known format", remedy)


def _is_adts(head: bytes, start: int) -> bool:
    """Return whether frames of AAC follow one another from this place. Away from the start, it takes three."""
    place = start
    for _ in range(2 if start else 1):
        length = int.from_bytes(head[place + 3 : place + 6], "big") >> 5 & 0x1FFF
        place += length
        if length <= 6 or head[place : place + 3] != head[start : start + 3]:
            return False
    return True


def warn_if_cut_short(name: StrPath, declared: float, found: int) -> None:
    if found + 1 < declared < _PLAUSIBLE_BYTES:
        warn(f"{name}: cut short, with {found:,} of the {declared:,.0f} bytes that it declares. That much is decoded.")


class PartFile(io.RawIOBase):
    """One part of a file's bytes, to be read as a file of its own. `path` is given if the part is that whole file."""

    def __init__(self, data: Any, part: Part, path: StrPath | None) -> None:
        self._data = data
        self._part = part
        self._path = path
        self._size = len(part.prefix) + part.stop - part.start
        self._position = 0

    def for_libsndfile(self) -> Any:
        """Return a new descriptor if the file will do as it is, since each read of this view waits for the GIL."""
        if self._path is not None and os.name == "posix":
            with suppress(OSError):
                return os.open(self._path, os.O_RDONLY)
        return self

    def readinto(self, buffer: Any) -> int:
        start, stop, prefix = self._part
        end = self._position + len(buffer)
        first, last = (start + max(place - len(prefix), 0) for place in (self._position, end))
        found = prefix[self._position : end] + self._data[first : min(last, stop)]
        buffer[: len(found)] = found
        self._position += len(found)
        return len(found)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        target = offset + {os.SEEK_CUR: self._position, os.SEEK_END: self._size}.get(whence, 0)
        if target >= 0:  # a damaged header may ask for anything, and we cannot raise through libsndfile
            self._position = target
        return self._position

    def tell(self) -> int:
        return self._position
