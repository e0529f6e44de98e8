"""From state scores to words: dictionaries, the beam search, and word error rate."""

from typing import TYPE_CHECKING

from vinsa_support.lazy import lazy_exports

if TYPE_CHECKING:
    from decoder.dictionary import Dictionary, read_dictionary
    from decoder.search.options import SearchOptions
    from decoder.wer.score import ErrorCounts, WordErrors, word_errors
    from decoder.wer.transcripts import read_transcripts

__all__ = [
    "Dictionary",
    "ErrorCounts",
    "SearchOptions",
    "WordErrors",
    "read_dictionary",
    "read_transcripts",
    "word_errors",
]
__getattr__ = lazy_exports(__name__)
