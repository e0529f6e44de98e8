"""What recognition returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from vinsa_support.errors import VinsaError

if TYPE_CHECKING:
    from decoder.lattice.graph import Lattice
    from decoder.lattice.nbest import Alternative
    from lm.grammar.trees import Tag


@dataclass(frozen=True, kw_only=True)
class Word:
    word: str
    start: float  # seconds from the start of the recording
    end: float
    confidence: float | None = None  # 0 to 1; None where none was computed


@dataclass(frozen=True, kw_only=True)
class Phone:
    phone: str
    start: float
    end: float


@dataclass(frozen=True, kw_only=True)
class Transcript:
    id: str
    words: tuple[Word, ...]
    duration: float  # seconds of audio
    final: bool = True  # False for a stream's guess at an utterance that is still under way
    speaker: str | None = None
    phones: tuple[Phone, ...] = ()  # from alignment only
    matched: bool | None = None  # with a grammar: whether the speech was in it. If not, there are no words.
    tags: tuple["Tag", ...] = ()  # of the grammar
    nbest: tuple["Alternative", ...] = ()  # distinct word sequences, best first, if they were asked for
    lattice: "Lattice | None" = field(default=None, compare=False, repr=False)

    @property
    def text(self) -> str:
        return " ".join(word.word for word in self.words)


@dataclass(frozen=True, kw_only=True)
class Failure:
    """An input of a batch that could not be decoded."""

    id: str
    error: VinsaError
