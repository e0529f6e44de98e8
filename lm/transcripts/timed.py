"""Transcripts with times: NIST's STM references and CTM words, matched as sclite matches them."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate

from lm.transcripts.records import Row, Source, Turn
from vinsa_support.errors import FileError, excerpt
from vinsa_support.files.text import plain_suffix

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TIME = rf"({_NUMBER})"
_TIME_OR_NONE = rf"({_NUMBER}|\*)"
CTM = re.compile(rf"(\S+)\s+(\S+)\s+{_TIME_OR_NONE}\s+{_TIME_OR_NONE}\s+(\S+)(?:\s+(?:{_NUMBER}|NA)(?:\s+\S+){{0,2}})?")
STM = re.compile(rf"(\S+)\s+(\S+)\s+(\S+)\s+{_TIME}\s+{_TIME}(?:\s+<[^<>\s]*>(?!\S))?(.*)")
_CHOICE_MARKS = {"<ALT_BEGIN>": "{", "<ALT>": "/", "<ALT_END>": "}"}
_NOT_SCORED = "ignore_time_segment_in_scoring"


def is_ctm(source: Source) -> bool:
    return _fits(source, CTM, ".ctm", first_time=3)


def is_stm(source: Source) -> bool:
    return _fits(source, STM, ".stm", first_time=4)


def _fits(source: Source, pattern: re.Pattern[str], ending: str, first_time: int) -> bool:
    """Return whether most lines fit. Without the file's ending, they must be unlike sentences that hold numbers."""
    matches = list(map(pattern.fullmatch, source.texts))
    if plain_suffix(source.path) == ending:
        return source.mostly(matches)
    return source.mostly(
        match and len(match[2]) < 3 and re.search(r"[.*]", match[first_time] + match[first_time + 1])
        for match in matches
    )


def _matched(source: Source, pattern: re.Pattern[str], shape: str) -> Iterator[tuple[int, re.Match[str]]]:
    for number, line in source.all_lines():
        if match := pattern.fullmatch(line.strip()) if not line.startswith(";;") else None:
            yield number, match
        elif line.strip() and not line.lstrip().startswith(";;"):
            raise FileError(
                source.path, f"cannot read {excerpt(line)}", f"Write it as: recording channel {shape}", number
            )


def read_stm(source: Source) -> Iterator[Row]:
    """Yield a row for each segment. The ids are sclite's: the speaker and a count."""
    counts = Counter[str]()
    for number, match in _matched(source, STM, "speaker start end words"):
        turn = Turn(match[1], match[2], float(match[4]), float(match[5]), match[6].strip(), match[3])
        text = None if turn.text.lower() == _NOT_SCORED else turn.text
        yield Row(f"{match[3]}-{counts[match[3]]:03}", text, number, speaker=match[3], turns=(turn,))
        counts[match[3]] += 1


def read_ctm(source: Source) -> Iterator[Row]:
    """Yield a row for each channel of each recording."""
    words = []
    choice: list[re.Match[str]] = []  # the lines of an open alternation
    depth = number = 0
    for number, match in _matched(source, CTM, "start length word"):  # noqa: B007 (it names the line at fault)
        choice.append(match)
        depth += {"<ALT_BEGIN>": 1, "<ALT_END>": -1}.get(match[5].upper(), 0)
        if depth < 0:
            break
        if depth == 0:
            words += _as_one_word(choice)
            choice = []
    if depth:
        raise FileError(source.path, "an alternation is not closed", "Give each <ALT_BEGIN> one <ALT_END>", number)
    return by_recording(words)


def _as_one_word(lines: list[re.Match[str]]) -> list[Turn]:
    """Return a line of a CTM as a turn, or the lines of an alternation as one turn whose text has the choices."""
    spans = [(float(line[3]), float(line[3]) + float(line[4])) for line in lines if "*" not in (line[3], line[4])]
    if not spans:
        return []
    text = " ".join(_CHOICE_MARKS.get(line[5].upper(), line[5]) for line in lines)
    return [Turn(lines[0][1], lines[0][2], min(spans)[0], max(end for _, end in spans), text)]


def scored_texts(segments: Mapping[str, Turn]) -> dict[str, str]:
    return {key: segment.text for key, segment in segments.items() if segment.text.lower() != _NOT_SCORED}


def by_recording(turns: Iterable[Turn]) -> Iterator[Row]:
    """Yield each recording's words in order. One with several channels gives `recording-channel` for each."""
    tracks: dict[str, dict[str, list[Turn]]] = {}
    for turn in turns:
        if turn.text.lower() != _NOT_SCORED:
            tracks.setdefault(turn.recording, {}).setdefault(turn.track[1], []).append(turn)
    for name, channels in tracks.items():
        for channel, part in channels.items():
            part.sort(key=lambda turn: turn.start)
            key = f"{name}-{channel}" if len(channels) > 1 else name
            yield Row(key, " ".join(turn.text for turn in part), turns=tuple(part))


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
