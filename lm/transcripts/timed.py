"""Transcripts with times: NIST's STM references and CTM words, matched as sclite matches them."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from itertools import accumulate
from typing import NamedTuple

from vinsa_support.errors import FileError, StrPath, excerpt

_TIME = r"(\d+\.?\d*|\.\d+)"
_TIME_OR_NONE = r"(\d+\.?\d*|\.\d+|\*)"
CTM = re.compile(
    rf"(\S+)\s+(\S+)\s+{_TIME_OR_NONE}\s+{_TIME_OR_NONE}\s+(\S+)(?:\s+(?:-?[\d.]+(?:e-?\d+)?|NA)(?:\s+\S+){{0,2}})?"
)
STM = re.compile(rf"(\S+)\s+(\S+)\s+(\S+)\s+{_TIME}\s+{_TIME}(?:\s+<[^<>\s]*>(?!\S))?(.*)")
_CHOICE_MARKS = {"<ALT_BEGIN>": "{", "<ALT>": "/", "<ALT_END>": "}"}
_NOT_SCORED = "ignore_time_segment_in_scoring"


class Turn(NamedTuple):
    """A reference's segment, or a single word."""

    recording: str
    channel: str
    start: float
    end: float
    text: str
    speaker: str | None = None

    @property
    def track(self) -> tuple[str, str]:
        channel = self.channel.lower()
        return self.recording.lower(), {"a": "1", "b": "2"}.get(channel, channel)


def read_turns(path: StrPath, lines: Iterable[tuple[int, str]], layout: str) -> list[Turn]:
    turns = []
    choice: list[re.Match[str]] = []  # the lines of an open alternation
    depth = number = 0
    for number, line in lines:
        if not (match := (CTM if layout == "ctm" else STM).fullmatch(line)):
            shape = "start length word" if layout == "ctm" else "speaker start end words"
            raise FileError(path, f"cannot read {excerpt(line)}", f"Write it as: recording channel {shape}", number)
        if layout == "stm":
            turns.append(Turn(match[1], match[2], float(match[4]), float(match[5]), match[6].strip(), match[3]))
            continue
        choice.append(match)
        depth += {"<ALT_BEGIN>": 1, "<ALT_END>": -1}.get(match[5].upper(), 0)
        if depth < 0:
            break
        if depth == 0:
            turns += _as_one_word(choice)
            choice = []
    if depth:
        raise FileError(path, "an alternation is not closed", "Give each <ALT_BEGIN> one <ALT_END>", number)
    return turns


def _as_one_word(lines: list[re.Match[str]]) -> list[Turn]:
    """Return a line of a CTM as a turn, or the lines of an alternation as one turn whose text has the choices."""
    spans = [(float(line[3]), float(line[3]) + float(line[4])) for line in lines if "*" not in (line[3], line[4])]
    if not spans:
        return []
    text = " ".join(_CHOICE_MARKS.get(line[5].upper(), line[5]) for line in lines)
    return [Turn(lines[0][1], lines[0][2], min(spans)[0], max(end for _, end in spans), text)]


def by_id(segments: Iterable[Turn]) -> dict[str, Turn]:
    """The ids are sclite's: the speaker and a count."""
    counts: dict[str | None, int] = {}
    named = {}
    for segment in segments:
        counts[segment.speaker] = counts.get(segment.speaker, -1) + 1
        named[f"{segment.speaker}-{counts[segment.speaker]:03}"] = segment
    return named


def scored_texts(segments: Mapping[str, Turn]) -> dict[str, str]:
    return {key: segment.text for key, segment in segments.items() if segment.text.lower() != _NOT_SCORED}


def by_recording(turns: Iterable[Turn]) -> dict[str, str]:
    """Return each recording's words in order. One with several channels gives `recording-channel` for each."""
    tracks: dict[str, dict[str, list[Turn]]] = {}
    for turn in turns:
        if turn.text.lower() != _NOT_SCORED:
            tracks.setdefault(turn.recording, {}).setdefault(turn.track[1], []).append(turn)
    return {
        f"{name}-{channel}" if len(channels) > 1 else name: " ".join(
            t.text for t in sorted(part, key=lambda t: t.start)
        )
        for name, channels in tracks.items()
        for channel, part in channels.items()
    }


def words_in_segments(segments: Mapping[str, Turn], words: Iterable[Turn]) -> dict[str, str]:
    """Return each segment's words.

    A word goes to the first segment that ends after its midpoint, or to the last. Those of no segment keep their
    track's name as their id.
    """
    tracks: dict[tuple[str, str], list[str]] = {}
    for key in sorted(segments, key=lambda key: segments[key].start):
        tracks.setdefault(segments[key].track, []).append(key)
    ends = {track: list(accumulate((segments[key].end for key in keys), max)) for track, keys in tracks.items()}
    heard: dict[str, list[str]] = {}
    for word in sorted(words, key=lambda turn: turn.start):
        key = f"{word.recording} channel {word.channel}"
        if keys := tracks.get(word.track):
            if keys[0] not in heard:
                heard |= {segment_id: [] for segment_id in keys}
            key = keys[min(bisect_right(ends[word.track], (word.start + word.end) / 2), len(keys) - 1)]
        heard.setdefault(key, []).append(word.text)
    ignored = segments.keys() - scored_texts(segments).keys()
    return {key: " ".join(texts) for key, texts in heard.items() if key not in ignored}
