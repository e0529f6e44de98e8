"""How sure a WER is, and whether two differ. Seeds are fixed.

One speaker's errors go together, so whole speakers or sessions are resampled where there are enough of them.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from decoder.wer.score import WordErrors, count_errors
from vinsa_support.errors import require
from vinsa_support.type_checks import checks_types

# numpy is imported where it is used: one long utterance is scored in less time than that takes.
LEAST_BLOCKS = 6
_RESAMPLES = 10_000
_CELLS_AT_ONCE = 1 << 22
_MANY_BLOCKS = 50  # from here on, the bootstrap's percentiles need no widening


@dataclass(frozen=True, kw_only=True)
class Comparison:
    difference: float  # the second WER less the first, in points
    interval: tuple[float, float]  # 95%, by the paired bootstrap
    p_value: float  # two-sided, by a paired randomisation test


@checks_types
def wer_interval(errors: WordErrors, *, speakers: Mapping[str, str] | None = None) -> tuple[float, float]:
    """Return the 95% bootstrap interval, in percent (Bisani and Ney, 2004).

    Args:
        errors: The result of `word_errors`.
        speakers: The speaker or session of each id. With six or more, they are resampled instead of utterances.
    """
    if errors.sentences == 1:
        return errors.wer, errors.wer
    ids = list(errors.alignments)
    low, high = _interval(*_per_block(errors, ids, blocks_of(ids, speakers)))
    return max(low, 0.0), high


@checks_types
def compare_errors(first: WordErrors, second: WordErrors, *, speakers: Mapping[str, str] | None = None) -> Comparison:
    """Test whether two systems differ on the same utterances.

    Args:
        first: The errors of the baseline.
        second: The errors of the other system.
        speakers: The speaker or session of each id. With six or more, they are resampled instead of utterances.
    """
    import numpy as np

    require(first.alignments.keys() == second.alignments.keys(), "The two results must be for the same utterances.")
    ids = list(first.alignments)
    blocks = blocks_of(ids, speakers)
    before, words = _per_block(first, ids, blocks)
    after, _ = _per_block(second, ids, blocks)
    changes = after - before
    # If the systems were alike, each block's change would be as likely to have the other sign.
    random = np.random.default_rng(0)
    changed = changes[changes != 0]
    flipped = np.concatenate([(2 * random.integers(0, 2, shape) - 1) @ changed for shape in _batches(len(changed))])
    return Comparison(
        difference=float(100 * changes.sum() / max(words.sum(), 1)),
        interval=_interval(changes, words),
        p_value=float((np.count_nonzero(np.abs(flipped) >= abs(changes.sum())) + 1) / (_RESAMPLES + 1)),
    )


def blocks_of(ids: Sequence[str], speakers: Mapping[str, str] | None) -> list[int]:
    """Return the number of each id's block: that of its speaker if there are enough speakers, and else its own."""
    named = speakers or {}
    if len({named[key] for key in ids if key in named}) < LEAST_BLOCKS:
        return list(range(len(ids)))
    numbers: dict[tuple[bool, str], int] = {}
    return [numbers.setdefault((key in named, named.get(key, key)), len(numbers)) for key in ids]


def holm(p_values: Sequence[float]) -> list[float]:
    """Return the p-values corrected for their number, so that any false finding among them has the stated chance."""
    corrected = [1.0] * len(p_values)
    highest = 0.0
    for rank, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = max(highest, (len(p_values) - rank) * p_values[index])
        corrected[index] = min(highest, 1.0)
    return corrected


def _per_block(errors: WordErrors, ids: list[str], blocks: list[int]) -> tuple[Any, Any]:
    import numpy as np

    counts = [count_errors([errors.alignments[key]]) for key in ids]
    numbers = np.array(blocks, int)
    wrong = np.bincount(numbers, [count.errors for count in counts])
    words = np.bincount(numbers, [count.words for count in counts])
    return wrong.astype(int), words.astype(int)


def _batches(blocks: int) -> Iterator[tuple[int, int]]:
    step = max(_CELLS_AT_ONCE // max(blocks, 1), 1)
    return ((min(step, _RESAMPLES - done), blocks) for done in range(0, _RESAMPLES, step))


def _interval(errors: Any, words: Any) -> tuple[float, float]:
    import numpy as np

    blocks = len(errors)
    random = np.random.default_rng(0)
    draws = (random.integers(0, max(blocks, 1), shape) for shape in _batches(blocks))
    rates = np.concatenate(
        [100 * errors[drawn].sum(axis=1) / np.maximum(words[drawn].sum(axis=1), 1) for drawn in draws]
    )
    low, high = np.percentile(rates, [2.5, 97.5])
    if LEAST_BLOCKS <= blocks < _MANY_BLOCKS:  # percentiles of few blocks lie too close, as Student's t shows
        from scipy.special import ndtri, stdtrit

        widening = math.sqrt(blocks / (blocks - 1)) * stdtrit(blocks - 1, 0.975) / ndtri(0.975)
        rate = 100 * errors.sum() / max(words.sum(), 1)
        low = rate - widening * (rate - low)
        high = rate + widening * (high - rate)
    return float(low), float(high)
