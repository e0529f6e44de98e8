"""The one reader and the one writer of text files: compression, encodings and line ends."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import os
import re
import sys
import tomllib
import unicodedata
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TextIO

from vinsa_support.errors import FileError, StrPath, warn
from vinsa_support.files.opening import open_binary
from vinsa_support.files.reads import note_read
from vinsa_support.files.writing import atomic_path, is_standard_output

MAX_LINE_CHARACTERS = 10_000_000
_MAX_TOML_CHARACTERS = 5_000_000
_DEEP_KEY = (
    r"""(?m)^\[*\s*(?:(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*\.[ \t]*){50}|[\[{]{50}"""  # which take quadratic time
)
_CHUNK_CHARACTERS = 1 << 20
_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ": lzma}
_DECOMPRESSORS |= {b"BZh%d1AY" % level: bz2 for level in range(1, 9)}
_COMPRESSORS: dict[str, Any] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0),
    ".bz2": lambda file: bz2.open(file, "wb"),  # noqa: SIM115
    ".xz": lambda file: lzma.open(file, "wb", preset=1),  # noqa: SIM115
}
_MARKED_ENCODINGS = {  # UTF-32 first: its little-endian mark starts like UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_MARKS = re.compile("[\ufeff\x1a]")  # byte-order marks (in mid-file after `cat`), and the end-of-file mark of DOS
# Soft hyphens, zero-width spaces and direction marks. Joiners stay, since Persian and Indic spelling needs them.
_INVISIBLE = re.compile("[\xad\u061c\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069]")
_DECLARATION = re.compile(rb"\s*#JSGF[ \t]+V[\d.]+[ \t]+([\w.:-]+)", re.IGNORECASE)
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")  # in output saved from a terminal
_UNDECODED = re.compile("[\udc80-\udcff]+")


def read_lines(path: StrPath, strip: bool = True, keep_invisible: bool = False) -> Iterator[tuple[int, str]]:
    """Yield (line number, line), by default without surrounding space. `-` is standard input.

    Compression (gzip, bzip2, xz) and Unicode encodings are told from the content, and a JSGF header may name
    another. Other bytes that are not valid UTF-8 are read as Windows-1252, with a warning.
    """
    for first, block in read_blocks(path, keep_invisible):
        lines = block.split("\n")[:-1]
        yield from enumerate(map(str.strip, lines) if strip else lines, first)


def read_blocks(path: StrPath, keep_invisible: bool = False) -> Iterator[tuple[int, str]]:
    """Yield the lines many at a time, each with its line end, after the number of the first."""
    number = 1
    unfinished = ""
    warned = False
    with _open_text(path) as file:
        while text := unfinished + (chunk := file.read(_CHUNK_CHARACTERS)):
            if "\0" in chunk:
                line = number + text.count("\n", 0, text.index("\0"))
                raise FileError(path, "this is not a text file", "Give plain text, best as UTF-8", line)
            if len(text) > MAX_LINE_CHARACTERS and "\n" not in text[: MAX_LINE_CHARACTERS + 1]:
                problem = f"the line is longer than {MAX_LINE_CHARACTERS:,} characters"
                raise FileError(path, problem, "Split it into shorter lines", number)
            end = text.rfind("\n") + 1
            block, unfinished = (text[:end], text[end:]) if chunk else (text + "\n", "")
            if not block.isascii() or "\x1a" in block or "\x1b" in block:
                if not warned and (legacy := _UNDECODED.search(block)):
                    warned = True
                    line = number + block.count("\n", 0, legacy.start())
                    warn(
                        f"{os.fspath(path)}, line {line}: not UTF-8, so read as "
                        "Windows-1252. If that is wrong, save the file as UTF-8."
                    )
                block = _clean(block, keep_invisible)
            yield number, block
            number += block.count("\n")


@contextmanager
def write_text(path: StrPath) -> Iterator[TextIO]:
    """Write UTF-8 atomically, compressed if the name ends in `.gz`, `.bz2` or `.xz`. `-` is standard output."""
    if is_standard_output(path):
        yield sys.stdout
        return
    with atomic_path(path) as scratch, scratch.open("wb") as raw:
        stream = _COMPRESSORS.get(Path(path).suffix.lower(), lambda file: file)(raw)
        with io.TextIOWrapper(stream, encoding="utf-8", errors="surrogateescape", newline="\n") as file:
            yield file


def plain_suffix(path: StrPath) -> str:
    """Return the ending that tells a file's format, in lower case: `.arpa` for `A.ARPA.gz`."""
    name = Path(Path(path).name.lower())
    return (Path(name.stem) if name.suffix in _COMPRESSORS else name).suffix


def write_lines(output: StrPath, lines: Iterable[str]) -> None:
    with write_text(output) as file:
        file.writelines(f"{line}\n" for line in lines)


@contextmanager
def _open_text(path: StrPath) -> Iterator[TextIO]:
    with ExitStack() as stack:
        stream: Any
        if os.fspath(path) == "-":
            note_read("/dev/stdin")  # which may be redirected from a file
            stream = io.BufferedReader(io.BytesIO(sys.stdin.buffer.read()))
        else:
            stream = stack.enter_context(open_binary(path))
        try:
            for magic, module in _DECOMPRESSORS.items():
                if stream.peek(8).startswith(magic):
                    stream = stack.enter_context(module.open(stream))
                    break
            head = stream.peek(512)[:512]
            encoding = _encoding(head)
            if declared := _DECLARATION.match(head):
                stream = io.BytesIO(_as_utf8(path, stream.read(), declared[1].decode()))
            errors = "surrogateescape" if encoding == "utf-8" else "strict"
            yield stack.enter_context(io.TextIOWrapper(stream, encoding=encoding, errors=errors))
        except (EOFError, OSError, zlib.error, lzma.LZMAError, UnicodeError) as error:
            raise FileError(path, f"damaged or cut short ({error})", "Get a complete copy") from None


def _as_utf8(path: StrPath, content: bytes, declared: str) -> bytes:
    """Return the content as UTF-8. Editors save as UTF-8 and leave the header as it was, and other encodings are next
    to never valid UTF-8.
    """
    is_utf8 = not _UNDECODED.search(content.decode(errors="surrogateescape")) and b"\x1b$" not in content
    if is_utf8 or declared.lower().replace("-", "") == "utf8":
        return content
    try:
        return content.decode({"jis": "iso2022_jp"}.get(declared.lower(), declared)).encode()
    except (LookupError, UnicodeError):
        raise FileError(
            path, f"it cannot be read as {declared}, which its header names", "Save it as UTF-8", 1
        ) from None


def marked_encoding(head: bytes) -> str | None:
    """Return the encoding that a byte-order mark names, or None if the bytes start with none."""
    return next((encoding for mark, encoding in _MARKED_ENCODINGS.items() if head.startswith(mark)), None)


def _encoding(head: bytes) -> str:
    if marked := marked_encoding(head):
        return marked
    # Unmarked UTF-16 of a Latin script has a zero in every other byte.
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if min(even, odd) == 0 and max(even, odd) > len(head) // 4:
        return "utf-16-le" if odd else "utf-16-be"
    return "utf-8"


def _clean(text: str, keep_invisible: bool) -> str:
    """Return the text without marks, in composed Unicode."""
    text = _UNDECODED.sub(lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text)
    text = _MARKS.sub("", _COLOUR_CODE.sub("", text))
    return unicodedata.normalize("NFC", text) if keep_invisible else clean_word(text)


def clean_word(word: str) -> str:
    """Return a word as it would be read from a text file."""
    return word if word.isascii() else unicodedata.normalize("NFC", _INVISIBLE.sub("", word))


def read_json_object(path: StrPath) -> dict[str, Any]:
    """Read a JSON file of settings."""
    try:
        settings = json.loads("\n".join(line for _, line in read_lines(path)))
    except (ValueError, RecursionError) as error:
        problem = f"not valid JSON ({getattr(error, 'msg', 'too large')})"
        line = getattr(error, "lineno", None)
        raise FileError(path, problem, "Get an intact copy", line) from None
    if not isinstance(settings, dict):
        raise FileError(path, "it holds no settings", "Get an intact copy")
    return settings


def read_toml(path: StrPath) -> dict[str, Any]:
    """Read a TOML file of settings."""
    text = "".join(f"{line}\n" for _, line in read_lines(path))
    if len(text) > _MAX_TOML_CHARACTERS or re.search(_DEEP_KEY, text):
        raise FileError(path, "it is far too large or too deeply nested for a file of settings", "Check the path")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise FileError(path, "its lists or tables are nested far too deeply", "Flatten them") from None
    except ValueError as error:
        raise FileError(path, f"not valid TOML: {error}", "Correct that line") from None


def read_table(path: StrPath) -> dict[str, str]:
    """Read a Kaldi-style table, such as `wav.scp` or `utt2spk`, whose lines have a key and then its value."""
    table: dict[str, str] = {}
    for number, line in read_lines(path):
        if line:
            key, *value = line.split(maxsplit=1)
            if key in table:
                raise FileError(path, f"the id {key} is listed twice", "Give each line its own id", number)
            table[key] = "".join(value)
    return table


def is_jsgf_text(source: object) -> bool:
    """Return whether a source is the text of a grammar, and not the path of a file."""
    return isinstance(source, str) and source.lstrip("\ufeff \t\r\n")[:5].upper() == "#JSGF"
