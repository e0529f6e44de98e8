"""What recognition returns."""

from dataclasses import dataclass

from vinsa_support.errors import VinsaError


@dataclass(frozen=True, kw_only=True)
class Word:
    word: str
    start: float  # seconds from the start of the recording
    end: float
    confidence: float | None = None  # 0 to 1; None where none was computed


@dataclass(frozen=True, kw_only=True)
class Transcript:
    id: str
    words: tuple[Word, ...]
    duration: float  # seconds of audio

    @property
    def text(self) -> str:
        return " ".join(word.word for word in self.words)


@dataclass(frozen=True, kw_only=True)
class Failure:
    """An input of a batch that could not be decoded."""

    id: str
    error: VinsaError
