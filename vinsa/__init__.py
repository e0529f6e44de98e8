"""Vinsa: a one-pass speech recogniser. Language models are in the package `lm`."""

from typing import TYPE_CHECKING

from vinsa_support.lazy import lazy_exports

if TYPE_CHECKING:
    from decoder.search.options import SearchOptions
    from decoder.wer.score import word_errors
    from decoder.wer.transcripts import read_transcripts
    from vinsa.recognizer import Recognizer
    from vinsa.results import Failure, Transcript, Word
    from vinsa_support.errors import FileError, VinsaError, VinsaWarning

__version__ = "0.1.0"
__all__ = [
    "Failure",
    "FileError",
    "Recognizer",
    "SearchOptions",
    "Transcript",
    "VinsaError",
    "VinsaWarning",
    "Word",
    "read_transcripts",
    "word_errors",
]
__getattr__ = lazy_exports(__name__)
