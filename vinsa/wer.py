"""Measuring the errors of one transcript file against another."""

from itertools import chain, islice

from decoder.wer.score import WordErrors, word_errors
from decoder.wer.significance import Comparison, compare_errors, wer_interval
from decoder.wer.spelling import is_unspaced, spelled_differently
from vinsa.corpora.pairing import read_transcript_pair
from vinsa_support.errors import FileError, StrPath, VinsaError, option, some_of, warn
from vinsa_support.type_checks import checks_types

__all__ = ["Comparison", "compare_errors", "score_transcripts", "wer_interval", "word_errors"]


@checks_types
def score_transcripts(
    reference: StrPath,
    hypothesis: StrPath,
    *,
    layout: str | None = None,
    keep_case: bool = False,
    normalize: bool = False,
    cer: bool = False,
    normalizer: str | None = None,
    column: str | None = None,
) -> WordErrors:
    """Return the errors of one transcript file against another, with a warning of whatever may mislead.

    Args:
        reference: A transcript file or corpus of what was said.
        hypothesis: A transcript file or folder of what was recognised.
        layout: The layout of both files, or two with a comma between, as in `plain,kaldi`.
        keep_case: Count a difference of case as an error.
        normalize: Compare only what is spoken, whatever its punctuation, digits and abbreviations.
        cer: Count characters, not words.
        normalizer: `whisper` for the English normaliser of Whisper, or `whisper-basic` for that of other languages.
        column: The hypothesis's column, in a table that has several.
    """
    transcripts = read_transcript_pair(reference, hypothesis, layout=layout, column=column)
    try:
        errors = word_errors(*transcripts, keep_case=keep_case, normalize=normalize, cer=cer, normalizer=normalizer)
    except VinsaError as error:
        raise VinsaError(f"{reference}: {error}") from None
    if errors.unexpected and len(errors.missing) == errors.sentences:
        problem = f"none of its ids ({some_of(errors.unexpected, 3)}) is in {reference} ({some_of(errors.missing, 3)})"
        raise FileError(hypothesis, problem, f"Use the same ids in both; if they are words, see {option('layout')}")
    if errors.missing:
        warn(f"{hypothesis} is missing {some_of(errors.missing)}. Their words count as deletions.")
    if errors.unexpected:
        warn(f"{reference} has no reference for {some_of(errors.unexpected)}. They are not counted.")
    heard = chain.from_iterable(pairs for key, pairs in errors.alignments.items() if key in transcripts[1])
    if not normalize and not normalizer and (example := spelled_differently(heard)):
        warn(
            f"Punctuation, digits or abbreviations on one side count as errors, as in {example!r}. "
            f"To compare only what is spoken, add {option('normalize')}."
        )
    if not cer and is_unspaced(islice(transcripts[0].values(), 100)):
        warn(f"This script has no spaces between words. To count characters, add {option('cer')}.")
    return errors
