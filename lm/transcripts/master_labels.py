"""HTK's master label files: each utterance's file name in quotes, a line for each word, and a full stop."""

import re
from collections.abc import Iterator
from pathlib import PureWindowsPath

from lm.transcripts.ids import as_id
from lm.transcripts.records import Row, Source
from vinsa_support.errors import FileError, excerpt

_HEADER = "#!MLF!#"
_NOT_WORDS = "sil", "sp", "silence", "sent-start", "sent-end", "!sent_start", "!sent_end", "!enter", "!exit", "!null"
_TIMED = re.compile(r"(?:\d+\s+){1,2}(\S+)(?:\s+-?\d[\d.e+-]*(?=\s|$))?((?:\s+\S+)*)")


def is_mlf(source: Source) -> bool:
    return source.texts[0] == _HEADER


def read_mlf(source: Source) -> Iterator[Row]:
    name = None
    lines: list[str] = []
    for number, line in source.all_lines():
        line = line.strip()
        if name is None and line not in ("", _HEADER):
            if not re.fullmatch(r'"[^"]+"', line):
                raise FileError(
                    source.path, f"cannot read {excerpt(line)}", 'Start an utterance as: "*/id.lab"', number
                )
            name = as_id(PureWindowsPath(line.strip('"')).stem)
        elif name and line == ".":
            yield Row(name, " ".join(_words(lines)), number)
            name = None
            lines = []
        elif name and line:
            lines.append(line)
    if name:
        raise FileError(source.path, f"the utterance {name} is cut short", "End it with a line that has a full stop")


def _words(lines: list[str]) -> list[str]:
    """Return the words of the first alternative. Where phones are labelled, each word stands beside its first."""
    first = lines[: lines.index("///")] if "///" in lines else lines
    labels = [
        (timed[1], timed[2].split()) if (timed := _TIMED.fullmatch(line)) else (line.split()[0], []) for line in first
    ]
    words = [higher[0] for _, higher in labels if higher] or [label for label, _ in labels]
    return [word.strip('"').replace("\\", "") for word in words if word.lower() not in _NOT_WORDS]
