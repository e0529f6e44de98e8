"""How sure a WER is, and whether two differ. Utterances are the unit, and seeds are fixed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from decoder.wer.score import WordErrors, count_errors
from vinsa_support.arguments import checks_types
from vinsa_support.errors import require

# numpy is imported where it is used: one long utterance is scored in less time than that takes.
_RESAMPLES = 10_000
_CELLS_AT_ONCE = 1 << 22


@dataclass(frozen=True, kw_only=True)
class Comparison:
    difference: float  # the second WER less the first, in points
    interval: tuple[float, float]  # 95%, by the paired bootstrap
    p_value: float  # two-sided, by a paired randomisation test


@checks_types
def wer_interval(errors: WordErrors) -> tuple[float, float]:
    """Return the 95% bootstrap interval, in percent (Bisani and Ney, 2004).

    Args:
        errors: The result of `word_errors`.
    """
    if errors.sentences == 1:
        return errors.wer, errors.wer
    return _interval(*_per_utterance(errors, list(errors.alignments)))


@checks_types
def compare_errors(first: WordErrors, second: WordErrors) -> Comparison:
    """Test whether two systems differ on the same utterances.

    Args:
        first: The errors of the baseline.
        second: The errors of the other system.
    """
    import numpy as np

    require(first.alignments.keys() == second.alignments.keys(), "The two results must be for the same utterances.")
    (before, words), (after, _) = (_per_utterance(errors, list(first.alignments)) for errors in (first, second))
    changes = after - before
    # If the systems were alike, each utterance's change would be as likely to have the other sign.
    random = np.random.default_rng(0)
    changed = changes[changes != 0]
    flipped = np.concatenate([(2 * random.integers(0, 2, shape) - 1) @ changed for shape in _batches(len(changed))])
    return Comparison(
        difference=float(100 * changes.sum() / max(words.sum(), 1)),
        interval=_interval(changes, words),
        p_value=float((np.count_nonzero(np.abs(flipped) >= abs(changes.sum())) + 1) / (_RESAMPLES + 1)),
    )


def _per_utterance(errors: WordErrors, keys: list[str]) -> tuple[Any, Any]:
    import numpy as np

    counts = [count_errors([errors.alignments[key]]) for key in keys]
    return np.array([count.errors for count in counts], int), np.array([count.words for count in counts], int)


def _batches(utterances: int) -> Iterator[tuple[int, int]]:
    step = max(_CELLS_AT_ONCE // max(utterances, 1), 1)
    return ((min(step, _RESAMPLES - done), utterances) for done in range(0, _RESAMPLES, step))


def _interval(errors: Any, words: Any) -> tuple[float, float]:
    import numpy as np

    random = np.random.default_rng(0)
    draws = (random.integers(0, max(len(errors), 1), shape) for shape in _batches(len(errors)))
    rates = np.concatenate(
        [100 * errors[drawn].sum(axis=1) / np.maximum(words[drawn].sum(axis=1), 1) for drawn in draws]
    )
    low, high = np.percentile(rates, [2.5, 97.5])
    return float(low), float(high)
