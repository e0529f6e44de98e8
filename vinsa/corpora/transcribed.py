"""Audio with known words, for alignment, training and adaptation."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from acoustic.audio.segments import Segment, Trimming, find_segments, joined_clock
from decoder.pronouncer import Pronouncer, Readings
from lm.text.script import Written
from lm.transcripts.files import open_source, read_source
from lm.transcripts.records import Counterpart, Turn
from vinsa.corpora.finding import find_utterances
from vinsa.corpora.transcripts import is_one_file, read_references, transcript_of
from vinsa.corpora.utterance import Utterance
from vinsa.options import InputOptions
from vinsa.results import Failure, failure
from vinsa_support.errors import StrPath, VinsaError, option, some_of, warn

Item = TypeVar("Item")
_SPARE_WORDS = 2000
_WORDS_A_SECOND = 15  # several times what anyone says


class Transcribed(NamedTuple):
    utterance: Utterance
    text: str
    subtitles: Sequence[str] = ()  # the lines of their file, if the text has a line for each cue
    turns: Sequence[Turn] = ()  # if the text has a line for each interval of a TextGrid


def find_transcribed(
    data: StrPath, text: StrPath | None, reading: InputOptions, layout: str | None = None
) -> list[Transcribed | Failure]:
    """Return the utterances of a corpus in any layout, or of any audio whose transcripts are in `text`."""
    found = find_utterances(data, reading)
    if len(found) == 1 and isinstance(found[0], Failure):
        return [found[0]]
    if len(found) == 1 and isinstance(found[0], Utterance) and text is not None and is_one_file(text):
        return [_with_file(found[0], text, layout)]
    if text is None:
        timed = [(item, path) for item in found if isinstance(item, Utterance) and (path := _timed_text_beside(item))]
        if len(timed) == len(found) and not _has_transcripts(data):
            return [_with_file(item, path, layout) for item, path in timed]
    said = read_references(data if text is None else text, layout)

    def transcribed(utterance: Utterance) -> Transcribed | Failure:
        if utterance.id not in said:
            return failure(utterance.id, f"{text or data} has no transcript of it. Add one.")
        return checked_length(Transcribed(utterance.absolute(), said[utterance.id]))

    return [item if isinstance(item, Failure) else transcribed(item) for item in found]


def _timed_text_beside(item: Utterance) -> Path | None:
    endings = (".TextGrid", ".srt", ".vtt") if item.is_file else ()
    return next(filter(Path.is_file, (Path(item.source).with_suffix(ending) for ending in endings)), None)


def _with_file(item: Utterance, path: StrPath, layout: str | None) -> Transcribed | Failure:
    """Return a recording with its transcript, and with the cues or the intervals that it is laid out in."""
    source = open_source(path, counterpart=Counterpart([item.id]))
    file = read_source(source, layout)
    if file.layout == "subtitles":
        text = "\n".join(row.text or "" for row in file.rows)
        return checked_length(Transcribed(item.absolute(), text, subtitles=[line for _, line in source.lines]))
    turns = file.turns if file.layout == "textgrid" else ()
    return checked_length(Transcribed(item.absolute(), transcript_of(item.id, file), turns=turns))


def _has_transcripts(data: StrPath) -> bool:
    try:
        return bool(read_references(data))
    except VinsaError:
        return False


def checked_length(item: Transcribed) -> Transcribed | Failure:
    """Refuse a text that is far too long for its recording, before the slow work of reading it aloud."""
    words = len(item.text.split())
    if words <= _SPARE_WORDS or item.utterance.source == "-":
        return item
    try:
        seconds = item.utterance.most_seconds()
    except VinsaError:  # reported when it is aligned
        return item
    if words <= _SPARE_WORDS + _WORDS_A_SECOND * seconds:
        return item
    problem = f"the transcript has {words:,} words, which is far too long for the recording. Check that they match."
    return failure(item.utterance.id, problem)


class Scripted(NamedTuple):
    utterance: Utterance
    script: list[Written]
    subtitles: Sequence[str] = ()
    turns: Sequence[Turn] = ()

    @property
    def readings(self) -> list[Readings]:
        return [piece.readings for piece in self.script]


def with_scripts(
    items: list[Transcribed | Failure], read: Callable[[list[str]], tuple[list[list[Written]], Pronouncer]]
) -> tuple[list[Scripted | Failure], Pronouncer]:
    scripts, pronouncer = read(["" if isinstance(item, Failure) else item.text for item in items])
    missing = Counter(word for script in scripts for word in pronouncer.missing(piece.readings for piece in script))
    if commonest := [word for word, _ in missing.most_common()]:
        warn(
            f"{len(missing):,} word(s) have no usable pronunciation, and none can be guessed: "
            f"{some_of(commonest, 50)}. "
            f"Utterances with them are skipped. Give theirs with {option('words')}."
        )
    pairs = zip(items, scripts, strict=True)
    return [
        item if isinstance(item, Failure) else Scripted(item.utterance, script, item.subtitles, item.turns)
        for item, script in pairs
    ], pronouncer


def without_failures(items: Iterable[Item | Failure], failures: list[Failure]) -> Iterator[Item]:
    for item in items:
        if isinstance(item, Failure):
            failures.append(item)
        else:
            yield item


def report_skipped(failures: list[Failure], total: int, most: int = 20) -> None:
    """Give one warning for all the failures, or an error if nothing is left."""
    lines = [str(skipped.error) for skipped in failures[:most]]
    if len(failures) > most:
        lines.append(f"and {len(failures) - most:,} more")
    if len(failures) == total:
        raise VinsaError("\n  ".join(["No utterance can be used:", *lines]))
    if failures:
        warn("\n  ".join([f"{len(failures):,} of {total:,} utterances are skipped:", *lines]))


def whole_speech(utterance: Utterance, rate: int, trimming: Trimming) -> Segment:
    """Return all of a recording as one segment, since a transcript cannot be cut where the audio is."""
    segments = list(find_segments(utterance.audio(rate), rate, utterance.span[0], trimming))
    clock = joined_clock(((segment.clock, len(segment.samples) / rate) for segment in segments), utterance.span[0])
    return Segment(clock, np.concatenate([segment.samples for segment in segments]), segments[-1].end)
