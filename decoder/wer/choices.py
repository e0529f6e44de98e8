"""Aligning with a reference that may offer choices, by dynamic programming a row at a time.

A long one is halved where the costs from its two ends meet (Hirschberg, 1975), so memory stays linear.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from decoder.wer.marks import Marks

_MATCH, _INSERT, _DELETE = range(3)
_NOTHING = ""  # an empty choice, which is a word of its own so that ties fall as in sclite
_STORED_CELLS = 1 << 22
Items = Sequence[Any]  # each a word, or a tuple of such sequences
Pairs = list[tuple[str | None, str | None]]


class _WordStep(NamedTuple):
    word: str
    moves: np.ndarray  # per hypothesis position, how the best alignment got there


class _ChoiceStep(NamedTuple):
    branches: list[list["_WordStep | _ChoiceStep"]]
    taken: np.ndarray


class Costs(NamedTuple):
    substitution: int
    gap: int  # of an insertion or a deletion
    optional_gap: int
    empty_choice: int


FEWEST_ERRORS = Costs((1 << 24) + 1, 1 << 24, 0, 0)  # and among those, the fewest substitutions
SCLITE = Costs(4000, 3000, 2000, 1)


def align_with_choices(reference: Items, hypothesis: Sequence[str], marks: Marks | None = None) -> tuple[int, Pairs]:
    """Return the cheapest alignment with its cost. Given `marks`, the costs are sclite's."""
    if len(reference) < 2 or len(reference) * len(hypothesis) <= _STORED_CELLS:
        steps: list[_WordStep | _ChoiceStep] = []
        rows = _Rows(hypothesis, marks)
        cost = rows.after(reference, steps)[-1] + rows.insertions.sum()
        return int(cost), _trace_back(steps, hypothesis)
    first = reference[: len(reference) // 2]
    second = reference[len(reference) // 2 :]
    totals = _Rows(hypothesis, marks).after(first) + _Rows(hypothesis[::-1], marks).after(_reversed(second))[::-1]
    cut = int(totals.argmin())
    first_cost, first_pairs = align_with_choices(first, hypothesis[:cut], marks)
    second_cost, second_pairs = align_with_choices(second, hypothesis[cut:], marks)
    return first_cost + second_cost, first_pairs + second_pairs


class _Rows:
    """A row holds the cost of each prefix of the hypothesis, less that of inserting all its words."""

    def __init__(self, hypothesis: Sequence[str], marks: Marks | None) -> None:
        self._costs = SCLITE if marks else FEWEST_ERRORS
        self._marks = marks or Marks()
        self._numbers = {word: number for number, word in enumerate(dict.fromkeys(hypothesis))}
        self._heard = np.array([self._numbers[word] for word in hypothesis], np.int64)
        self._marked = [word for word in self._numbers if self._is_marked(word)]
        self.insertions = np.array(list(map(self._gap, hypothesis)), np.int64)

    def after(self, items: Items, steps: list | None = None, row: np.ndarray | None = None) -> np.ndarray:
        row = np.zeros(len(self._heard) + 1, np.int64) if row is None else row
        for item in items:
            if isinstance(item, str):
                row = self._after_word(row, item, steps)
                continue
            branches: list[Any] = [None if steps is None else [] for _ in item]
            rows = [
                self.after(option or [_NOTHING], branch, row) for option, branch in zip(item, branches, strict=True)
            ]
            row = np.asarray(np.min(rows, axis=0))
            if steps is not None:
                steps.append(_ChoiceStep(branches, np.argmin(rows, axis=0)))
        return row

    def _is_marked(self, word: str) -> bool:
        return any(self._marks) and (word[:1] in "(-" or word.endswith("-"))

    def _gap(self, word: str) -> int:
        if word == _NOTHING:
            return self._costs.empty_choice
        return self._costs.optional_gap if self._marks.is_optional(word) else self._costs.gap

    def _matches(self, word: str) -> np.ndarray:
        matches = self._heard == self._numbers.get(word, -1)
        for other in self._numbers if self._is_marked(word) else self._marked:
            if self._marks.match(word, other):
                matches |= self._heard == self._numbers[other]
        return np.asarray(matches)

    def _after_word(self, row: np.ndarray, word: str, steps: list | None) -> np.ndarray:
        matched = row[:-1] + np.where(self._matches(word), 0, self._costs.substitution) - self.insertions
        row = row + self._gap(word)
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
        elif step.word != _NOTHING:
            pairs.append((step.word, None))
    return [*((None, word) for word in hypothesis[:position]), *reversed(pairs)]
