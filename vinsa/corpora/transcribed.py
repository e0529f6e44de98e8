"""Audio with known words, for alignment, training and adaptation."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from acoustic.audio.segments import Segment, Trimming, find_segments, joined_clock
from decoder.pronouncer import Pronouncer, Readings
from lm.text.script import Written
from vinsa.corpora.finding import find_utterances
from vinsa.corpora.transcripts import read_said, said_in_one
from vinsa.corpora.utterance import Utterance
from vinsa.results import Failure, failure
from vinsa_support.errors import StrPath, VinsaError, option, some_of, warn

Item = TypeVar("Item")


class Transcribed(NamedTuple):
    utterance: Utterance
    text: str


def find_transcribed(
    data: StrPath,
    text: StrPath | None = None,
    allow_commands: bool = False,
    raw_rate: int | None = None,
    channel: int | None = None,
) -> list[Transcribed | Failure]:
    """`data` is a corpus in any layout, or any audio whose transcripts are in `text`."""
    found = find_utterances(data, allow_commands, raw_rate, channel)
    if len(found) == 1 and isinstance(found[0], Failure):
        return [found[0]]
    if text is not None and len(found) == 1:
        said = {found[0].id: said_in_one(text, found[0].id)}
    else:
        said = read_said(data if text is None else text)

    def transcribed(utterance: Utterance) -> Transcribed | Failure:
        if utterance.id not in said:
            return failure(utterance.id, f"{text or data} has no transcript of it. Add one.")
        return Transcribed(utterance.absolute(), said[utterance.id])

    return [own if isinstance(own, Failure) else transcribed(own) for own in found]


class Scripted(NamedTuple):
    utterance: Utterance
    script: list[Written]

    @property
    def readings(self) -> list[Readings]:
        return [piece.readings for piece in self.script]


def with_scripts(
    items: list[Transcribed | Failure], read: Callable[[list[str]], tuple[list[list[Written]], Pronouncer]]
) -> tuple[list[Scripted | Failure], Pronouncer]:
    scripts, pronouncer = read(["" if isinstance(own, Failure) else own.text for own in items])
    missing = Counter(word for script in scripts for word in pronouncer.missing(own.readings for own in script))
    if commonest := [word for word, _ in missing.most_common()]:
        warn(
            f"{len(missing):,} word(s) have no usable pronunciation, and none can be guessed: "
            f"{some_of(commonest, 50)}. "
            f"Utterances with them are skipped. Give theirs with {option('words')}."
        )
    pairs = zip(items, scripts, strict=True)
    return [own if isinstance(own, Failure) else Scripted(own.utterance, script) for own, script in pairs], pronouncer


def without_failures(items: Iterable[Item | Failure], failures: list[Failure]) -> Iterator[Item]:
    for item in items:
        if isinstance(item, Failure):
            failures.append(item)
        else:
            yield item


def report_skipped(failures: list[Failure], total: int, most: int = 20) -> None:
    """One warning for them all, or an error if nothing is left."""
    lines = [str(own.error) for own in failures[:most]] + [f"and {len(failures) - most:,} more"] * (
        len(failures) > most
    )
    if len(failures) == total:
        raise VinsaError("\n  ".join(["No utterance can be used:", *lines]))
    if failures:
        warn("\n  ".join([f"{len(failures):,} of {total:,} utterances are skipped:", *lines]))


def whole_speech(utterance: Utterance, rate: int, trimming: Trimming) -> Segment:
    """All of a recording as one segment, since a transcript cannot be cut where the audio is."""
    segments = list(find_segments(utterance.audio(rate), rate, utterance.span[0], trimming))
    clock = joined_clock(((own.clock, len(own.samples) / rate) for own in segments), utterance.span[0])
    return Segment(clock, np.concatenate([own.samples for own in segments]), segments[-1].end)
