"""Audio with known words, for alignment, training and adaptation."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from acoustic.audio.segments import Clock, Segment, Trimming, find_segments
from decoder.pronouncer import Pronouncer
from decoder.wer.score import spoken_words
from vinsa.corpora.finding import find_utterances
from vinsa.corpora.transcripts import read_said
from vinsa.corpora.utterance import Utterance
from vinsa.results import Failure, failure
from vinsa_support.errors import StrPath, VinsaError, some_of, warn

Item = TypeVar("Item")


class Transcribed(NamedTuple):
    utterance: Utterance
    words: list[str]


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
    said = read_said(data if text is None else text)

    def transcribed(utterance: Utterance) -> Transcribed | Failure:
        if utterance.id not in said:
            return failure(utterance.id, f"{text or data} has no transcript of it. Add one.")
        return Transcribed(utterance.absolute(), spoken_words(said[utterance.id], keep_case=True))

    return [own if isinstance(own, Failure) else transcribed(own) for own in found]


def report_missing_words(items: Iterable[Transcribed | Failure], pronouncer: Pronouncer) -> None:
    missing = Counter(word for own in items if isinstance(own, Transcribed) for word in pronouncer.missing(own.words))
    if commonest := [word for word, _ in missing.most_common()]:
        warn(
            f"{len(missing):,} word(s) have no usable pronunciation: {some_of(commonest, 50)}. "
            "Utterances with them are skipped. Add them to the dictionary."
        )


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
    cuts, kept, last_end = [], 0.0, utterance.span[0]
    for clock, samples, _ in segments:
        cuts += [(kept, clock.start - last_end), *((kept + place, length) for place, length in clock.cuts)]
        kept, last_end = kept + len(samples) / rate, float(clock(len(samples) / rate))
    samples = np.concatenate([own.samples for own in segments])
    return Segment(Clock(utterance.span[0], tuple(cuts)), samples, segments[-1].end)
