"""Reading SRT and WebVTT: the cues, with their text as it is written and as it is spoken."""

import html
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from lm.transcripts.records import Row, Source
from vinsa_support.files.text import clean_word

_CLOCK = r"(?:\d+:)?\d+:\d+[.,]\d+"
CUE_TIMES = re.compile(rf"\s*({_CLOCK})\s*-->\s*({_CLOCK})(.*)")
_RUBY_READING = re.compile(r"<(r[tp])\b[^<>]*>.*?(?:</\1>|(?=</ruby>))")
_TAG = re.compile(rf"</?[A-Za-z][^<>]*>|<{_CLOCK}>|\{{\\[^{{}}]*\}}")
WORD_TIME = re.compile(f"<{_CLOCK}>")


class Cue(NamedTuple):
    place: int  # the index of its line of times
    start: float
    end: float
    lines: list[str]
    settings: str  # what follows the times
    stop: int  # the index after its last line


def are_subtitles(source: Source) -> bool:
    """Return whether the file starts as subtitles do, with a header or with a cue."""
    return source.texts[0].startswith("WEBVTT") or any(map(CUE_TIMES.fullmatch, source.texts[:3]))


def read_subtitles(source: Source) -> Iterator[Row]:
    return (Row("", text) for text in spoken_texts(read_cues([line for _, line in source.all_lines()])))


def read_cues(lines: Sequence[str]) -> list[Cue]:
    """Return the cues. An empty line ends one. A line of spaces, which automatic captions have, does not."""
    cues: list[Cue] = []
    in_cue = False
    for place, line in enumerate(lines):
        if times := CUE_TIMES.fullmatch(line):
            if in_cue and cues[-1].lines and cues[-1].lines[-1].strip().isdigit():  # the number of this cue
                cues[-1].lines.pop()
                cues[-1] = cues[-1]._replace(stop=place - 1)
            cues.append(Cue(place, _seconds(times[1]), _seconds(times[2]), [], times[3], place + 1))
            in_cue = True
        elif not line:
            in_cue = False
        elif in_cue and line.strip():
            cues[-1].lines.append(line)
            cues[-1] = cues[-1]._replace(stop=place + 1)
    return cues


def without_markup(text: str) -> str:
    return _TAG.sub("", _RUBY_READING.sub("", text))


def spoken_texts(cues: Sequence[Cue]) -> list[str]:
    """Return each cue's words without tags. In rolling captions, the lines kept from the cue before are left out."""
    texts = [[" ".join(clean_word(html.unescape(without_markup(line))).split()) for line in cue.lines] for cue in cues]
    kept = [0, *(_lines_kept(before, after) for before, after in pairwise(texts))][: len(cues)]
    # A speaker may repeat a line, so only a file that does it as a rule is taken to roll.
    has_word_times = any(WORD_TIME.search(line) for cue in cues for line in cue.lines)
    scrolled = sum(0 < count < len(lines) for count, lines in zip(kept, texts, strict=True))
    rolls = scrolled > 0 and (has_word_times or 2 * sum(map(bool, kept)) >= len(cues))
    return [" ".join(lines[count if rolls else 0 :]) for lines, count in zip(texts, kept, strict=True)]


def _lines_kept(before: list[str], after: list[str]) -> int:
    counts = range(min(len(before), len(after)), 0, -1)
    return next((count for count in counts if before[-count:] == after[:count]), 0)


def _seconds(clock: str) -> float:
    *hours, minutes, seconds = clock.replace(",", ".").split(":")
    return 3600 * int(hours[0] if hours else 0) + 60 * int(minutes) + float(seconds)
