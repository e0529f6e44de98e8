"""The recordings that lie end to end in one file. A reader stops where the first one does, so each is read apart.

Whatever is damaged or missing is reported, so that no speech is lost in silence.
"""

import math
import re
import zlib
from itertools import pairwise
from typing import Any, NamedTuple

from acoustic.audio import mp3

_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_FIRST_PAGE = 2
_LAST_PAGE = 4
_HARMLESS_BYTES = 512  # of padding or of tags that we do not know
_OPEN_ENDED = 0x7FFF0000
_MOST_WAV_BYTES = 0xFFFF0000
OPEN_ENDED_SIZES = (0, 0x7FFFF000, 0x7FFFFFFF)  # what programs write when they cannot seek back
# How each kind of file starts, which would not occur by chance in the sound of another.
_OPENINGS = [
    re.compile(pattern, re.DOTALL)
    for pattern in (
        rb"fLaC[\0\x80]\0\0\x22",
        rb"RIFF....WAVE(?:fmt |JUNK|LIST|bext)",
        rb"RF64\xff\xff\xff\xffWAVE",
        rb"FORM....AIF[FC]",
        rb"NIST_1A\n +\d{4,6}\n",
        rb"\.snd\0\0\0.....\0\0\0.\0",
        rb"caff\0\x01\0\0desc",
        rb"riff\x2e\x91\xcf\x11\xa5\xd6",
        rb"\0\0\0.ftyp(?:M4A |isom|mp4[12]|3gp.|qt  )",
        rb"\x1a\x45\xdf\xa3.{1,8}\x42\x86\x81",
    )
]


class Part(NamedTuple):
    start: int
    stop: int
    prefix: bytes = b""  # a header that is read first, in place of a missing or untrue one


class Layout(NamedTuple):
    parts: list[Part]
    problems: list[str]


def find_parts(data: Any, may_be_mp3: bool) -> Layout:
    """Return the parts of a file's bytes. With `may_be_mp3`, data that has no header is searched for MP3 frames."""
    if data[:4] == b"OggS":
        return _ogg_parts(data)
    if data[:4] == b"RIFF" and data[8:12] == b"WAVE":
        return _wav_parts(data)
    if data[:4] == b"BW64":  # which is RF64 by another name
        return Layout([Part(4, len(data), b"RF64")], [])
    opening = next((pattern for pattern in _OPENINGS if pattern.match(data)), None)
    if opening:
        starts = [match.start() for match in opening.finditer(data)]
        parts = [_with_short_header(data, Part(*span)) for span in pairwise([*starts, len(data)])]
        return Layout(parts, [problem for part in parts for problem in _sphere_problems(data, part)])
    start = mp3.after_tags(data, 0)
    if may_be_mp3 and mp3.next_frames(data, start, start + 4096) is not None:
        return _mp3_parts(data)
    return Layout([Part(0, len(data))], [])


def _mp3_parts(data: Any) -> Layout:
    layout = Layout([], [])
    end = 0
    for run in mp3.runs_of(data):
        if layout.parts and data[mp3.after_tags(data, end) : run.start].strip(b"\0"):
            layout.problems.append(f"damaged near byte {end:,}, so a little of its sound is missing")
        if run.declared_frames == run.frames:
            layout.parts.append(Part(run.start, run.stop))
        else:
            prefix, start = mp3.with_true_index(data, run)
            layout.parts.append(Part(start, run.stop, prefix))
        if run.frames + 1 < (run.declared_frames or 0):
            layout.problems.append(
                f"cut short, with {run.frames:,} of the {run.declared_frames:,} frames that it declares"
            )
        end = run.stop
    rest = data[mp3.after_tags(data, end) :].strip(b"\0")
    if len(rest) > _HARMLESS_BYTES and not re.search(rb"APETAGEX|LYRICS", rest[-200:]):
        layout.problems.append(f"its last {len(rest):,} bytes are cut short or are not MP3")
    return layout


def _wav_parts(data: Any) -> Layout:
    layout = Layout([], [])
    start = 0
    while start < len(data):
        following = _wav_part(data, start, layout)
        start = len(data) if following is None else following
    return layout


def _wav_part(data: Any, start: int, layout: Layout) -> int | None:
    """Add the WAV that starts here, and return where another follows it."""
    place = start + 12
    while place + 8 <= len(data) and data[place : place + 4] != b"data":
        place = _after_chunk(data, place)
    if place + 8 > len(data):
        layout.parts.append(Part(start, len(data)))
        return None
    size = int.from_bytes(data[place + 4 : place + 8], "little")
    end = _after_chunk(data, place)
    while _is_chunk(data, end):
        end = _after_chunk(data, end)
    is_open_ended = size in OPEN_ENDED_SIZES or size >= _OPEN_ENDED
    is_whole = not is_open_ended and place + 8 + size <= len(data) + 1
    another = _OPENINGS[1].search(data, end - 1 if is_whole else place)
    stop = another.start() if another else len(data)
    if is_whole and stop - end <= _HARMLESS_BYTES:
        layout.parts.append(Part(start, stop))
    elif stop - place - 8 > _MOST_WAV_BYTES:
        layout.parts.extend(_parts_of_long_wav(data, start, place, stop))
    else:  # the sound runs to the end, whatever the header says
        layout.parts.append(Part(place + 8, stop, data[start : place + 4] + b"\xff\xff\xff\xff"))
        if not is_open_ended:
            fault = "longer than its header says" if is_whole else "cut short"
            layout.problems.append(f"{fault}, with {stop - place - 8:,} of the {size:,} bytes that it declares")
    return stop if another else None


def _parts_of_long_wav(data: Any, start: int, data_chunk: int, stop: int) -> list[Part]:
    """Return a WAV that is longer than a header can state as several, each of whole frames."""
    header = bytes(data[start : data_chunk + 4])
    alignment = header.find(b"fmt ") + 20
    frame_bytes = max(int.from_bytes(header[alignment : alignment + 2], "little"), 1)
    firsts = range(data_chunk + 8, stop, _MOST_WAV_BYTES // frame_bytes * frame_bytes)
    return [
        Part(first, last, header + (last - first).to_bytes(4, "little")) for first, last in pairwise([*firsts, stop])
    ]


def _is_chunk(data: Any, place: int) -> bool:
    name = data[place : place + 4]
    return bool(re.fullmatch(rb"[\w ]{4}", name)) and name != b"RIFF" and _after_chunk(data, place) <= len(data) + 1


def _after_chunk(data: Any, place: int) -> int:
    size = int.from_bytes(data[place + 4 : place + 8], "little")
    return place + 8 + size + size % 2


def _ogg_parts(data: Any) -> Layout:
    """A chain's next link starts with the first page of a stream, after a page that is not one."""
    starts = [0]
    problems = []
    unfinished: set[bytes] = set()
    place = 0
    was_first_page = True
    while 0 <= place < len(data):
        page = _ogg_page(data, place)
        if page is None:
            problems.append(f"damaged or cut short near byte {place:,}, so some of its sound is missing")
            place = data.find(b"OggS", place + 1)
            continue
        is_first_page = bool(page[5] & _FIRST_PAGE)
        if is_first_page and not was_first_page:
            starts.append(place)
        unfinished = unfinished - {page[14:18]} if page[5] & _LAST_PAGE else unfinished | {page[14:18]}
        was_first_page = is_first_page
        place += len(page)
    if unfinished and not problems:
        problems.append("it has no last page, so it may be cut short")
    return Layout([Part(*span) for span in pairwise([*starts, len(data)])], problems[:1])


def _ogg_page(data: Any, place: int) -> bytes | None:
    """Return the page at this place if its checksum is right. That is zlib's, but with the bits in reverse."""
    header = data[place : place + 27]
    if len(header) < 27 or header[:4] != b"OggS":
        return None
    body = place + 27 + header[26]
    page = bytes(data[place : body + sum(data[place + 27 : body])])
    unsigned = (page[:22] + bytes(4) + page[26:]).translate(_REVERSED_BITS)
    checksum = zlib.crc32(unsigned, 0xFFFFFFFF) ^ 0xFFFFFFFF
    return page if checksum.to_bytes(4, "big").translate(_REVERSED_BITS) == page[22:26] else None


def _with_short_header(data: Any, part: Part) -> Part:
    """libsndfile reads only the first 1,024 bytes of a SPHERE header, so a longer one is cut to what it needs."""
    size = re.match(rb"NIST_1A\n +(\d+)\n", data[part.start : part.start + 20])
    if not size or int(size[1]) <= 1024:
        return part
    fields = re.findall(rb"(?m)^(?:sample_|channel_count).*\n", data[part.start : part.start + int(size[1])])
    header = b"".join([b"NIST_1A\n   1024\n", *fields, b"end_head\n"])
    return Part(min(part.start + int(size[1]), part.stop), part.stop, header.ljust(1024)[:1024])


def _sphere_problems(data: Any, part: Part) -> list[str]:
    """libsndfile does not compare a SPHERE header's count of samples with the file."""
    header = part.prefix or data[part.start : part.start + 1024]
    sizes = [re.search(rb"%s -i (\d{1,15})" % name, header) for name in (b"sample_count", b"channel_count")]
    width = re.search(rb"sample_n_bytes -(?:i|s1) (\d)", header)
    if not header.startswith(b"NIST_1A") or b"shorten" in header or not all([*sizes, width]):
        return []
    declared = math.prod(int(size[1]) for size in (*sizes, width) if size)
    held = len(part.prefix) + part.stop - part.start - 1024
    return [f"cut short, with {held:,} of the {declared:,} bytes that it declares"] if held < declared else []
