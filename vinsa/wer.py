"""Measuring the errors of one transcript file against another."""

from typing import Unpack

from decoder.wer.arguments import CountingArguments
from decoder.wer.conventions import Conventions
from decoder.wer.options import CountingOptions, ScoringOptions
from decoder.wer.score import WordErrors, count_errors, errors_by, speakers_in
from decoder.wer.score import word_errors as word_errors
from decoder.wer.significance import Comparison as Comparison
from decoder.wer.significance import compare_errors as compare_errors
from decoder.wer.significance import wer_interval as wer_interval
from decoder.wer.slots import SlotErrors, count_slot_errors
from vinsa.corpora.pairing import RankedPair, read_ranked_pair
from vinsa_support.errors import FileError, StrPath, VinsaError, option, require, some_of, warn
from vinsa_support.settings import takes_options
from vinsa_support.type_checks import checks_types


@takes_options(CountingOptions)
@checks_types
def score_transcripts(
    reference: StrPath,
    hypothesis: StrPath,
    *,
    layout: str | None = None,
    column: str | None = None,
    oracle: bool = False,
    **options: Unpack[CountingArguments],
) -> WordErrors:
    """Return the errors of one transcript file against another.

    Args:
        reference: A transcript file or corpus of what was said.
        hypothesis: A transcript file or folder of what was recognised.
        layout: The layout of both files, or two with a comma between, as in `plain,kaldi`.
        column: The hypothesis's column, in a table that has several.
        oracle: Take from each n-best list the entry that has the fewest errors, and not the first.
    """
    counting = CountingOptions.from_arguments(options)
    pair = read_ranked_pair(reference, hypothesis, layout, column)
    errors = checked_errors(reference, hypothesis, pair, counting)
    return oracle_errors(hypothesis, pair, counting) if oracle else errors


def checked_errors(reference: StrPath, hypothesis: StrPath, pair: RankedPair, counting: ScoringOptions) -> WordErrors:
    """Return the errors of the transcripts that were read from two files."""
    conventions = _conventions(pair, counting)
    try:
        errors = errors_by(conventions, pair.references, pair.hypotheses, speakers_in(pair.references))
    except VinsaError as error:
        raise VinsaError(f"{reference}: {error}") from None
    if errors.unexpected and len(errors.missing) == errors.sentences:
        problem = f"none of its ids ({some_of(errors.unexpected, 3)}) is in {reference} ({some_of(errors.missing, 3)})"
        raise FileError(hypothesis, problem, f"Use the same ids in both; if they are words, see {option('layout')}")
    if errors.missing:
        warn(f"{hypothesis} is missing {some_of(errors.missing)}. Their words count as deletions.")
    if errors.unexpected:
        warn(f"{reference} has no reference for {some_of(errors.unexpected)}. They are not counted.")
    return errors


def oracle_errors(hypothesis: StrPath, pair: RankedPair, counting: ScoringOptions) -> WordErrors:
    """Return the errors that remain if each n-best list's best entry is chosen."""
    if not pair.nbest:
        raise FileError(hypothesis, "it holds no n-best lists", "Make it with `vinsa decode --nbest 10`")
    conventions = _conventions(pair, counting)
    chosen = dict(pair.hypotheses)
    for key, entries in pair.nbest.items():
        if key in pair.references and entries:
            counts = [count_errors([conventions.align(pair.references[key], entry)]).errors for entry in entries]
            chosen[key] = entries[counts.index(min(counts))]
    return errors_by(conventions, pair.references, chosen, speakers_in(pair.references))


def _conventions(pair: RankedPair, counting: ScoringOptions) -> Conventions:
    return Conventions(pair.references.values(), pair.hypotheses.values(), counting, pair.layouts)


@checks_types
def slot_errors(errors: WordErrors, slots: StrPath) -> SlotErrors:
    """Return the errors in the slots alone, such as cities and dates. Its `wer` is the slot error rate.

    Args:
        errors: The result of `word_errors` or `score_transcripts`, in words.
        slots: A class file, whose members are sought in each sentence; or a JSGF grammar, whose tags are the slots.
    """
    from vinsa.models.slot_finders import slot_finder  # imports numpy

    require(errors.unit != "characters", f"Slots are made of words. Leave out {option('cer')}.")
    counted = count_slot_errors(errors, slot_finder(slots, errors))
    if not counted.words:
        raise FileError(
            slots, "no reference has any of its slots", "Give the classes or the grammar of these sentences"
        )
    return counted
