"""Audio with known words, for alignment, training and adaptation."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from acoustic.audio.segments import Segment, Trimming, find_segments, joined_clock
from decoder.pronouncer import Pronouncer, Readings
from lm.text.script import Written
from lm.transcripts.subtitles import are_subtitles, read_cues, spoken_texts
from lm.transcripts.timed import Turn
from vinsa.corpora.finding import find_utterances
from vinsa.corpora.textgrids import is_textgrid, read_textgrid
from vinsa.corpora.transcripts import read_references, reference_for
from vinsa.corpora.utterance import Utterance
from vinsa.options import InputOptions
from vinsa.results import Failure, failure
from vinsa_support.errors import StrPath, VinsaError, option, some_of, warn
from vinsa_support.files.text import read_lines

Item = TypeVar("Item")
_SPARE_WORDS = 2000
_WORDS_A_SECOND = 15  # several times what anyone says


class Transcribed(NamedTuple):
    utterance: Utterance
    text: str
    subtitles: Sequence[str] = ()  # the lines of their file, if the text has a line for each cue
    turns: Sequence[Turn] = ()  # if the text has a line for each interval of a TextGrid


def find_transcribed(data: StrPath, text: StrPath | None, reading: InputOptions) -> list[Transcribed | Failure]:
    """Return the utterances of a corpus in any layout, or of any audio whose transcripts are in `text`."""
    found = find_utterances(data, reading)
    if len(found) == 1 and isinstance(found[0], Failure):
        return [found[0]]
    laid_out = [_laid_out(item, text if len(found) == 1 else None) for item in found if text is None or len(found) == 1]
    if laid_out and all(laid_out) and (text is not None or not _has_transcripts(data)):
        return [item for item in laid_out if item]
    if text is not None and len(found) == 1:
        said = {found[0].id: reference_for(text, found[0].id)}
    else:
        said = read_references(data if text is None else text)

    def transcribed(utterance: Utterance) -> Transcribed | Failure:
        if utterance.id not in said:
            return failure(utterance.id, f"{text or data} has no transcript of it. Add one.")
        return checked_length(Transcribed(utterance.absolute(), said[utterance.id]))

    return [item if isinstance(item, Failure) else transcribed(item) for item in found]


def _laid_out(item: Utterance | Failure, text: StrPath | None) -> Transcribed | Failure | None:
    """Return a recording with the subtitles or the TextGrid that are named, or that lie beside it; or else None."""
    if isinstance(item, Failure):
        return item
    beside = (Path(item.source).with_suffix(ending) for ending in (".TextGrid", ".srt", ".vtt") if item.source != "-")
    path = text or next((each for each in beside if not item.is_command and each.is_file()), None)
    if path is None or not Path(path).is_file():
        return None
    if is_textgrid(path):
        turns = read_textgrid(path)
        return checked_length(Transcribed(item.absolute(), "\n".join(turn.text for turn in turns), turns=turns))
    lines = [line for _, line in read_lines(path, strip=False)]
    if not are_subtitles(lines):
        return None
    return checked_length(Transcribed(item.absolute(), "\n".join(spoken_texts(read_cues(lines))), subtitles=lines))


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
