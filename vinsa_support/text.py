"""The one reader and the one writer of text files: compression, encodings and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import unicodedata
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TextIO

from vinsa_support.errors import FileError, StrPath, warn
from vinsa_support.files import atomic_path, open_binary

MAX_LINE_CHARACTERS = 10_000_000
_CHUNK_CHARACTERS = 1 << 20
_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ": lzma}
_DECOMPRESSORS |= {b"BZh%d1AY" % level: bz2 for level in range(1, 9)}
_MARKED_ENCODINGS = {  # UTF-32 first: its little-endian mark starts like UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Byte-order marks (in mid-file after `cat`), zero-width spaces, and the end-of-file mark of DOS.
_INVISIBLE = "\ufeff\u200b\u2060\x1a"
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")  # in output saved from a terminal
_UNDECODED = re.compile("[\udc80-\udcff]+")


def read_lines(path: StrPath, strip: bool = True) -> Iterator[tuple[int, str]]:
    """Yield (line number, line), by default without surrounding space. `-` is standard input.

    Compression (gzip, bzip2, xz) and Unicode encodings are told from the content. Bytes that are not
    valid UTF-8 are read as Windows-1252, with a warning.
    """
    number, unfinished, warned = 0, "", False
    with _open_text(path) as file:
        while True:
            chunk = file.read(_CHUNK_CHARACTERS)
            text = unfinished + chunk
            if "\0" in chunk:
                line = number + text.count("\n", 0, text.index("\0")) + 1
                raise FileError(path, "this is not a text file", "Give plain text, best as UTF-8", line)
            lines = text.split("\n")
            if len(lines[0]) > MAX_LINE_CHARACTERS:
                problem = f"the line is longer than {MAX_LINE_CHARACTERS:,} characters"
                raise FileError(path, problem, "Split it into shorter lines", number + 1)
            unfinished = lines.pop() if chunk or not text else ""
            if not text.isascii() or "\x1a" in text or "\x1b" in text:
                for index, line_text in enumerate(lines):
                    lines[index], legacy = _clean(line_text)
                    if legacy and not warned:
                        warned = True
                        warn(
                            f"{os.fspath(path)}, line {number + index + 1}: not UTF-8, so read as "
                            "Windows-1252. If that is wrong, save the file as UTF-8."
                        )
            yield from enumerate(map(str.strip, lines) if strip else lines, number + 1)
            number += len(lines)
            if not chunk:
                return


@contextmanager
def write_text(path: StrPath) -> Iterator[TextIO]:
    """Write UTF-8 atomically, compressed if the name ends in `.gz`. `-` is standard output."""
    if os.fspath(path) == "-":
        yield sys.stdout
        return
    with atomic_path(path) as scratch, scratch.open("wb") as raw:
        compress = os.fspath(path).lower().endswith(".gz")
        stream: Any = gzip.GzipFile("", "wb", compresslevel=3, fileobj=raw, mtime=0) if compress else raw
        with io.TextIOWrapper(stream, encoding="utf-8", errors="surrogateescape", newline="\n") as file:
            yield file


def write_lines(output: StrPath, lines: Iterable[str]) -> None:
    with write_text(output) as file:
        file.writelines(f"{line}\n" for line in lines)


@contextmanager
def _open_text(path: StrPath) -> Iterator[TextIO]:
    with ExitStack() as stack:
        stream: Any
        if os.fspath(path) == "-":
            stream = io.BufferedReader(io.BytesIO(sys.stdin.buffer.read()))
        else:
            stream = stack.enter_context(open_binary(path))
        try:
            for magic, module in _DECOMPRESSORS.items():
                if stream.peek(8).startswith(magic):
                    stream = stack.enter_context(module.open(stream))
                    break
            encoding = _encoding(stream.peek(512)[:512])
            errors = "surrogateescape" if encoding == "utf-8" else "strict"
            yield stack.enter_context(io.TextIOWrapper(stream, encoding=encoding, errors=errors))
        except (EOFError, OSError, zlib.error, lzma.LZMAError, UnicodeError) as error:
            raise FileError(path, f"damaged or cut short ({error})", "Get a complete copy") from None


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKED_ENCODINGS.items():
        if head.startswith(mark):
            return encoding
    # Unmarked UTF-16 of a Latin script has a zero in every other byte.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if min(even, odd) == 0 and max(even, odd) > len(head) // 4:
        return "utf-16-le" if odd else "utf-16-be"
    return "utf-8"


def _clean(line: str) -> tuple[str, bool]:
    """Return the line in composed Unicode, and whether it was in a legacy code page."""
    line, legacy = _UNDECODED.subn(
        lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), line
    )
    line = _COLOUR_CODE.sub("", line)
    for character in _INVISIBLE:
        line = line.replace(character, "")
    return unicodedata.normalize("NFC", line), legacy > 0
