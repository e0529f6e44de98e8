"""Reading the utterances that a Praat TextGrid lists, in its long or short form."""

import re
from collections.abc import Iterator
from pathlib import Path

from lm.transcripts.timed import Turn
from vinsa_support.errors import FileError, StrPath
from vinsa_support.files.text import read_lines

# Both forms have the same values in the same order. The long one adds labels, which hold no quotes or bare numbers.
_VALUE = re.compile(r'"((?:[^"]|"")*)"|(?<![\w\[.])(-?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?)(?![\w\]])')


def is_textgrid(path: StrPath) -> bool:
    return Path(path).suffix.lower() == ".textgrid"


def read_textgrid(path: StrPath) -> list[Turn]:
    """Return the intervals that have text. A tier names their speaker. Tiers of points or phones are left out."""
    text = "\n".join(line for _, line in read_lines(path))
    values = (match[2] or match[1].replace('""', '"') for match in _VALUE.finditer(text))
    try:
        turns = list(_turns(values, Path(path).stem))
    except (ValueError, RuntimeError):  # the second, if the values run out
        raise FileError(path, "the TextGrid is damaged or cut short", "Save it again from Praat, as text") from None
    if not turns:
        raise FileError(path, "no interval has any text", "Write what is said into the intervals of a tier")
    return turns


def _turns(values: Iterator[str], recording: str) -> Iterator[Turn]:
    *_, tiers = [next(values) for _ in range(5)]
    for _ in range(int(tiers)):
        kind, name, _, _, size = [next(values) for _ in range(5)]
        for _ in range(int(size)):
            *times, text = [next(values) for _ in range(3 if kind == "IntervalTier" else 2)]
            if kind == "IntervalTier" and text.strip() and not name.lower().endswith("phones"):
                start, end = map(float, times)
                if not 0 <= start < end < 1e9:
                    raise ValueError
                yield Turn(recording, "1", start, end, " ".join(text.split()), name)
