"""Aligning with a reference that may offer choices, by dynamic programming a row at a time.

A long one is halved where the costs from its two ends meet (Hirschberg, 1975), so memory stays linear.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

_MATCH, _INSERT, _DELETE = range(3)
_STORED_CELLS = 1 << 22
Items = Sequence[Any]  # each a word, or a tuple of such sequences
Pairs = list[tuple[str | None, str | None]]


class _WordStep(NamedTuple):
    word: str
    moves: np.ndarray  # per hypothesis position, how the best alignment got there


class _ChoiceStep(NamedTuple):
    branches: list[list["_WordStep | _ChoiceStep"]]
    taken: np.ndarray


def align_with_choices(reference: Items, hypothesis: Sequence[str], error: int) -> Pairs:
    """Return the cheapest alignment. An insertion or deletion costs `error`, and a substitution one more."""
    if len(reference) < 2 or len(reference) * len(hypothesis) <= _STORED_CELLS:
        steps: list[_WordStep | _ChoiceStep] = []
        _Rows(hypothesis, error).after(reference, steps)
        return _trace_back(steps, hypothesis)
    first = reference[: len(reference) // 2]
    second = reference[len(reference) // 2 :]
    totals = _Rows(hypothesis, error).after(first) + _Rows(hypothesis[::-1], error).after(_reversed(second))[::-1]
    cut = int(totals.argmin())
    return align_with_choices(first, hypothesis[:cut], error) + align_with_choices(second, hypothesis[cut:], error)


class _Rows:
    """A row holds the cost of each prefix of the hypothesis, less that of inserting all its words."""

    def __init__(self, hypothesis: Sequence[str], error: int) -> None:
        self._numbers = {word: number for number, word in enumerate(hypothesis)}
        self._error = error
        self._heard = np.array([self._numbers[word] for word in hypothesis], np.int64)

    def after(self, items: Items, steps: list | None = None, row: np.ndarray | None = None) -> np.ndarray:
        row = np.zeros(len(self._heard) + 1, np.int64) if row is None else row
        for item in items:
            if isinstance(item, str):
                row = self._after_word(row, item, steps)
                continue
            branches: list[Any] = [None if steps is None else [] for _ in item]
            rows = [self.after(option, branch, row) for option, branch in zip(item, branches, strict=True)]
            row = np.asarray(np.min(rows, axis=0))
            if steps is not None:
                steps.append(_ChoiceStep(branches, np.argmin(rows, axis=0)))
        return row

    def _after_word(self, row: np.ndarray, word: str, steps: list | None) -> np.ndarray:
        matched = row[:-1] + np.where(self._heard == self._numbers.get(word, -1), -self._error, 1)
        row = row + self._error
        np.minimum(row[1:], matched, out=row[1:])
        np.minimum.accumulate(row, out=row)
        if steps is not None:
            moves = np.full(len(row), _DELETE, np.uint8)
            moves[1:][row[1:] == row[:-1]] = _INSERT
            moves[1:][row[1:] == matched] = _MATCH
            steps.append(_WordStep(word, moves))
        return row


def _reversed(items: Items) -> Items:
    return [item if isinstance(item, str) else tuple(map(_reversed, item)) for item in reversed(items)]


def _trace_back(steps: list[_WordStep | _ChoiceStep], hypothesis: Sequence[str]) -> Pairs:
    pairs: Pairs = []
    position = len(hypothesis)
    while steps:
        step = steps.pop()
        if isinstance(step, _ChoiceStep):
            steps += step.branches[step.taken[position]]
            continue
        while step.moves[position] == _INSERT:
            position -= 1
            pairs.append((None, hypothesis[position]))
        if step.moves[position] == _MATCH:
            position -= 1
            pairs.append((step.word, hypothesis[position]))
        else:
            pairs.append((step.word, None))
    return [*((None, word) for word in hypothesis[:position]), *reversed(pairs)]
