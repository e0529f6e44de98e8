"""What every layout is read from, and the one record that each gives."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from vinsa_support.errors import StrPath

Line = tuple[int, str]  # with its number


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


class Row(NamedTuple):
    """One utterance. A row with neither an id nor words is a blank line between documents."""

    id: str
    text: str | None  # with a line for each sentence, if it has several
    line: int | None = None
    audio: str | None = None
    speaker: str | None = None
    span: tuple[float, float] = (0.0, math.inf)
    counts_samples: bool = False  # and not seconds, in its span
    channel: int | None = None
    recording: str | None = None  # if the row is one of its segments
    has_given_id: bool = False
    nbest: tuple[str, ...] = ()
    turns: tuple[Turn, ...] = ()  # in layouts that time their segments or words
    audio_problem: str | None = None  # why its audio cannot be told, which does no harm to its words


class Counterpart(NamedTuple):
    """What is known of the other side of a comparison."""

    keys: Sequence[str]  # its ids, or else the words that could be
    has_ids: bool = True
    texts: Sequence[str] = ()


@dataclass(frozen=True)
class Source:
    """A file whose layout is to be told, and all else that may tell it."""

    path: StrPath
    lines: Sequence[Line]  # by which it is judged
    rest: Iterable[Line] = ()  # of a very large text
    as_hypothesis: bool = False
    is_also_reference: bool = False  # as a table of both may be
    column: str | None = None  # that of a table's words
    needs_ids: bool = False  # it is of no use without them, so whatever could be an id is one
    counterpart: Counterpart | None = None

    @cached_property
    def filled(self) -> list[Line]:
        """The stripped lines, without blank ones and NIST's comments."""
        return [(number, text) for number, line in self.lines if (text := line.strip()) and not text.startswith(";;")]

    @cached_property
    def texts(self) -> list[str]:
        return [text for _, text in self.filled]

    def all_lines(self) -> Iterator[Line]:
        return chain(self.lines, self.rest)

    def mostly(self, matches: Iterable[object]) -> bool:
        """Return whether a test holds for more than half of the filled lines."""
        return 2 * sum(map(bool, matches)) > len(self.filled)
