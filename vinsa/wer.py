"""Measuring the errors of one transcript file against another."""

from itertools import chain, islice
from typing import Any

from decoder.wer.score import WordErrors, word_errors
from decoder.wer.significance import Comparison as Comparison
from decoder.wer.significance import compare_errors as compare_errors
from decoder.wer.significance import wer_interval as wer_interval
from decoder.wer.slots import SlotErrors, count_slot_errors
from decoder.wer.spelling import spelled_differently, unspaced_share
from vinsa.corpora.pairing import RankedPair, read_ranked_pair
from vinsa_support.errors import FileError, StrPath, VinsaError, option, some_of, warn
from vinsa_support.type_checks import checks_types

_ALL_BUT = 0.95  # of the letters, from which a text counts as one script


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
    mixed: bool = False,
    oracle: bool = False,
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
        mixed: Count each character of Chinese or Japanese, and each word of a spaced script, as one.
        oracle: Take from each n-best list the entry that has the fewest errors, and not the first.
    """
    counting = {"keep_case": keep_case, "normalize": normalize, "cer": cer, "normalizer": normalizer, "mixed": mixed}
    pair = read_ranked_pair(reference, hypothesis, layout, column)
    errors = checked_errors(reference, hypothesis, pair, counting)
    return oracle_errors(hypothesis, pair, counting) if oracle else errors


def checked_errors(reference: StrPath, hypothesis: StrPath, pair: RankedPair, counting: dict[str, Any]) -> WordErrors:
    """Return the errors of the transcripts that were read from two files. `counting` has options of `word_errors`."""
    try:
        errors = word_errors(pair.references, pair.hypotheses, **counting)
    except VinsaError as error:
        raise VinsaError(f"{reference}: {error}") from None
    if errors.unexpected and len(errors.missing) == errors.sentences:
        problem = f"none of its ids ({some_of(errors.unexpected, 3)}) is in {reference} ({some_of(errors.missing, 3)})"
        raise FileError(hypothesis, problem, f"Use the same ids in both; if they are words, see {option('layout')}")
    if errors.missing:
        warn(f"{hypothesis} is missing {some_of(errors.missing)}. Their words count as deletions.")
    if errors.unexpected:
        warn(f"{reference} has no reference for {some_of(errors.unexpected)}. They are not counted.")
    heard = chain.from_iterable(pairs for key, pairs in errors.alignments.items() if key in pair.hypotheses)
    is_normalized = counting.get("normalize") or counting.get("normalizer")
    if not is_normalized and (example := spelled_differently(heard)):
        warn(
            f"Punctuation, digits or abbreviations on one side count as errors, as in {example!r}. "
            f"To compare only what is spoken, add {option('normalize')}."
        )
    counts_words = not (counting.get("cer") or counting.get("mixed"))
    unspaced = unspaced_share(islice(pair.references.values(), 100)) if counts_words else 0
    if unspaced > _ALL_BUT:
        warn(f"This script has no spaces between words. To count characters, add {option('cer')}.")
    elif unspaced > 1 - _ALL_BUT:
        warn(f"Part of the text has no spaces between words. To count its characters, add {option('mixed')}.")
    return errors


def oracle_errors(hypothesis: StrPath, pair: RankedPair, counting: dict[str, Any]) -> WordErrors:
    """Return the errors that remain if each n-best list's best entry is chosen."""
    if not pair.nbest:
        raise FileError(hypothesis, "it holds no n-best lists", "Make it with `vinsa decode --nbest 10`")
    chosen = dict(pair.hypotheses)
    for key, entries in pair.nbest.items():
        if key in pair.references and entries:
            counts = [word_errors(pair.references[key], entry, **counting).errors for entry in entries]
            chosen[key] = entries[counts.index(min(counts))]
    return word_errors(pair.references, chosen, **counting)


@checks_types
def slot_errors(errors: WordErrors, slots: StrPath) -> SlotErrors:
    """Return the errors in the slots alone, such as cities and dates. Its `wer` is the slot error rate.

    Args:
        errors: The result of `word_errors` or `score_transcripts`, in words.
        slots: A class file, whose members are sought in each sentence; or a JSGF grammar, whose tags are the slots.
    """
    from vinsa.models.slot_finders import slot_finder  # imports numpy

    counted = count_slot_errors(errors, slot_finder(slots, errors))
    if not counted.words:
        raise FileError(
            slots, "no reference has any of its slots", "Give the classes or the grammar of these sentences"
        )
    return counted
