"""How sure a WER is, and whether two differ.

One speaker's errors go together, so the standard error is the jackknife's over whole speakers, where there are enough.
"""

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from decoder.wer.estimates import Estimate, effective_blocks, least_standard_error
from decoder.wer.score import WordErrors
from lm.transcripts.ids import first_take
from vinsa_support.errors import require, warn
from vinsa_support.type_checks import checks_types

LEAST_BLOCKS = 6
_RUN_WORDS = 10  # of a block, where there are too few utterances


@dataclass(frozen=True, kw_only=True)
class Comparison:
    difference: float  # the second WER less the first, in points
    interval: tuple[float, float]  # 95%; it leaves out 0 just when the p-value is below 0.05
    p_value: float  # two-sided


class _Tally(NamedTuple):
    """Errors and reference words, by block."""

    errors: Counter[Hashable]
    words: Counter[Hashable]


@checks_types
def wer_interval(errors: WordErrors, *, speakers: Mapping[str, str] | None = None) -> tuple[float, float]:
    """Return the 95% interval of the WER, in percent.

    With six speakers or more, the interval allows for other speakers. With fewer it holds for these speakers only.

    Args:
        errors: The result of `word_errors`.
        speakers: The speaker or session of each id. By default they are the corpus's, which the errors carry.
    """
    _warn_of_few_speakers(errors, speakers)
    tally = _tally(errors, speakers or errors.speakers)
    return _estimate(tally.errors, tally.words, errors.errors).rate_interval()


@checks_types
def compare_errors(
    first: WordErrors, second: WordErrors, *, speakers: Mapping[str, str] | None = None, rivals: int = 1
) -> Comparison:
    """Test whether two systems differ on the same utterances.

    Args:
        first: The errors of the baseline.
        second: The errors of the other system.
        speakers: The speaker or session of each id, as for `wer_interval`.
        rivals: How many systems are compared with this baseline. The interval and the p-value are corrected for it.
    """
    require(first.alignments.keys() == second.alignments.keys(), "The two results must be for the same utterances.")
    require(
        first.unit == second.unit, f"One result counts {first.unit}, and the other {second.unit}. Score both alike."
    )
    require(rivals >= 1, f"rivals must be at least 1, not {rivals}.")
    _warn_of_few_speakers(first, speakers)
    speakers = speakers or first.speakers
    before = _tally(first, speakers)
    changes = _tally(second, speakers).errors
    changes.subtract(before.errors)
    found = _estimate(changes, before.words, sum(map(abs, changes.values())))
    return Comparison(difference=found.value, interval=found.interval(rivals), p_value=found.p_value(rivals))


def speaker_count(ids: Sequence[str], speakers: Mapping[str, str] | None) -> int:
    named = speakers or {}
    return len({first_take(named[key]) for key in ids if key in named})


def few_speakers_note(count: int) -> str:
    """Return what a reader must know of intervals that rest on fewer than six speakers."""
    reason = f"There are too few speakers ({count}) to judge others by" if count else "The speakers are not known"
    return f"{reason}, so intervals and verdicts hold for these speakers only."


def blocks_of(ids: Sequence[str], speakers: Mapping[str, str] | None) -> list[int]:
    """Return the number of each id's block: that of its speaker if there are enough speakers, and else its own."""
    named = speakers or {}
    if speaker_count(ids, speakers) < LEAST_BLOCKS:
        return list(range(len(ids)))
    numbers: dict[tuple[bool, str], int] = {}
    return [numbers.setdefault((key in named, first_take(named.get(key, key))), len(numbers)) for key in ids]


def _warn_of_few_speakers(errors: WordErrors, speakers: Mapping[str, str] | None) -> None:
    count = speaker_count(list(errors.alignments), speakers)
    if speakers and count < LEAST_BLOCKS:
        warn(few_speakers_note(count))


def _tally(errors: WordErrors, speakers: Mapping[str, str] | None) -> _Tally:
    ids = sorted(errors.alignments)
    with_words = sum(any(said for said, _ in pairs) for pairs in errors.alignments.values())
    run_words = _RUN_WORDS if with_words < LEAST_BLOCKS else math.inf
    tally = _Tally(Counter(), Counter())
    for key, number in zip(ids, blocks_of(ids, speakers), strict=True):
        place = 0
        for said, heard in errors.alignments[key]:
            if said is not None:
                place += 1
            block = number, max(place - 1, 0) // run_words
            if said is not None:
                tally.words[block] += 1
            if said != heard:
                tally.errors[block] += 1
    return tally


def _estimate(errors: Counter[Hashable], words: Counter[Hashable], changes: int) -> Estimate:
    blocks = sorted(errors.keys() | words.keys(), key=repr)
    all_errors = errors.total()
    all_words = max(words.total(), 1)
    without_each = [100 * (all_errors - errors[block]) / max(all_words - words[block], 1) for block in blocks]
    count = max(len(blocks), 1)
    mean = sum(without_each) / count
    jackknife = math.sqrt((count - 1) / count * sum((rate - mean) ** 2 for rate in without_each))
    standard_error = max(jackknife, least_standard_error(changes, all_words))
    return Estimate(100 * all_errors / all_words, standard_error, effective_blocks(words.values()))
