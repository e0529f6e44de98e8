"""Audio with known words, for alignment, training and adaptation."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

from decoder.alignment import Pronouncer
from decoder.wer.score import spoken_words
from decoder.wer.transcripts import read_keyed
from vinsa.inputs import Utterance, find_utterances
from vinsa.results import Failure
from vinsa_support.errors import FileError, StrPath, VinsaError, some_of, warn

Item = TypeVar("Item")


class Transcribed(NamedTuple):
    utterance: Utterance
    words: list[str]


def find_transcribed(
    data: StrPath, text: StrPath | None = None, allow_commands: bool = False
) -> list[Transcribed | Failure]:
    """`data` is a Kaldi folder, or any audio whose transcripts are in `text` or in a file `text` in the folder."""
    listed = Path(data, "text") if text is None else Path(text)
    if text is None and not listed.is_file():
        raise FileError(
            data, "there is no file `text` here", "Give a folder with one, or --text; its lines are: id words"
        )
    said = read_keyed(listed)
    return [
        own
        if isinstance(own, Failure)
        else Transcribed(own if own.source == "-" else own.absolute(), spoken_words(said[own.id], keep_case=True))
        if own.id in said
        else failure(own.id, f"{listed} has no line for it. Add one.")
        for own in find_utterances(data, allow_commands)
    ]


def failure(key: str, error: object) -> Failure:
    return Failure(id=key, error=VinsaError(f"{key}: {error}"))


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
