"""Finding the frames of MP3 data. libsndfile trusts a stated or estimated length, so we count them ourselves."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

_KILOBITS = (  # by version
    (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
)
_FRAMES_FOR_SYNC = 4  # samples near zero can look like one header, but not like several that lead to each other
_INDEX_MARKS = b"Xing", b"Info"
_LONGEST_FRAME = 1441


class Header(NamedTuple):
    length: int  # of the frame, in bytes
    form: tuple[int, bool]  # the sample rate and whether it is mono, which a decoder needs to stay the same
    side_bytes: int  # between the header and the data, or an index


class Run(NamedTuple):
    """Frames that follow one another and belong to one recording."""

    start: int
    stop: int
    frames: int  # of sound
    declared_frames: int | None  # by the index in its first frame, if it has one


@lru_cache(maxsize=1024)
def _header(four: bytes) -> Header | None:
    if len(four) < 4 or four[0] != 0xFF or four[1] < 0xE0:
        return None
    version = four[1] >> 3 & 3
    layer = four[1] >> 1 & 3
    speed, rate = divmod(four[2] >> 2, 4)
    if version == 1 or layer != 1 or speed in (0, 15) or rate == 3:
        return None
    is_first_version = version == 3
    is_mono = four[3] >> 6 == 3
    hertz = (44100, 48000, 32000)[rate] >> {3: 0, 2: 1, 0: 2}[version]
    length = (144 if is_first_version else 72) * 1000 * _KILOBITS[is_first_version][speed - 1] // hertz
    side_bytes = ((17, 9), (32, 17))[is_first_version][is_mono]
    return Header(length + (four[2] >> 1 & 1), (hertz, is_mono), side_bytes)


def starts_frames(data: Any, place: int = 0, least: int = 2) -> bool:
    """Return whether frames follow one another from this place, for a few frames or to the end of the data."""
    frames = 0
    form = None
    while place + 4 <= len(data) and frames < _FRAMES_FOR_SYNC:
        header = _header(data[place : place + 4])
        if header is None or form not in (None, header.form):
            return False
        form = header.form
        place += header.length
        frames += 1
    return frames >= least


def next_frames(data: Any, place: int, stop: int) -> int | None:
    """Return the first place before `stop` from which several frames follow one another."""
    while (place := data.find(b"\xff", place, stop)) >= 0:
        if starts_frames(data, place, _FRAMES_FOR_SYNC):
            return place
        place += 1
    return None


def holds_frames(head: bytes) -> bool:
    """Return whether the first bytes of some data are MP3, even if they start within a frame."""
    return starts_frames(head) or next_frames(head, 0, _LONGEST_FRAME) is not None


def after_tags(data: Any, place: int) -> int:
    """Return the place after any ID3 or APE tags that start here."""
    while True:
        head = data[place : place + 32]
        if head[:3] == b"ID3" and len(head) >= 10:
            size = sum((byte & 0x7F) << shift for byte, shift in zip(head[6:10], (21, 14, 7, 0), strict=True))
            place += 10 + size + 10 * bool(head[5] & 0x10)
        elif head[:8] == b"APETAGEX":
            place += 32 + int.from_bytes(head[12:16], "little")
        elif head[:3] == b"TAG":
            place += 128
        else:
            return place


def runs_of(data: Any) -> Iterator[Run]:
    """Yield the runs of frames. A new one starts after a gap, at an index, and where the format changes."""
    place: int | None = after_tags(data, 0)
    while place is not None and place < len(data):
        if not starts_frames(data, place):
            place = next_frames(data, place, len(data))
            continue
        run = _run_from(data, place)
        if run.frames:
            yield run
        place = after_tags(data, max(run.stop, place + 1))


def _run_from(data: Any, start: int) -> Run:
    place = start
    frames = 0
    declared = None
    first = _header(data[start : start + 4])
    while (header := _header(data[place : place + 4])) and first and header.form == first.form:
        index = place + 4 + header.side_bytes
        has_index = data[index : index + 4] in _INDEX_MARKS
        if place + header.length > len(data) or (has_index and place > start):
            break
        if has_index:
            counts_frames = data[index + 7] & 1
            declared = int.from_bytes(data[index + 8 : index + 12], "big") if counts_frames else 0
        frames += not has_index
        place += header.length
    return Run(start, place, frames, declared)


def with_true_index(data: Any, run: Run) -> tuple[bytes, int]:
    """Return a first frame whose index counts the run's frames, and the place from which the frames then follow."""
    four = bytearray(data[run.start : run.start + 4])
    first = _header(bytes(four))
    four[1] |= 1  # no checksum
    four[2] = four[2] & 0x0C | 0x90  # a bit rate at which the index fits
    header = _header(bytes(four))
    assert first and header
    index = bytes(four) + bytes(header.side_bytes) + b"Xing\0\0\0\1" + run.frames.to_bytes(4, "big")
    return index.ljust(header.length, b"\0"), run.start + (0 if run.declared_frames is None else first.length)
