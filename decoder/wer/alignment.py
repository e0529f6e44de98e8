"""Aligning a hypothesis with its reference, in time and bytes proportional to the product of their lengths.

It finds the fewest errors, as jiwer does, and among those the fewest substitutions, as sclite does.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vinsa_support.errors import require

Choice = tuple[tuple[str, ...], ...]  # sclite's { a b / c / @ }: any one of these word sequences
Reference = Sequence[str | Choice]
Pair = tuple[str | None, str | None]  # reference word, hypothesis word; None where there is none

MAX_CELLS = 2_000_000_000  # about 45,000 words each
_ERROR = 1 << 24  # a substitution costs one more, which only breaks ties
_MATCH, _INSERT, _DELETE = range(3)


class _WordStep(NamedTuple):
    word: str
    moves: np.ndarray  # per hypothesis position, how the best alignment got there


class _ChoiceStep(NamedTuple):
    branches: list[list[_WordStep]]
    taken: np.ndarray


def align_words(reference: Reference, hypothesis: Sequence[str]) -> list[Pair]:
    require(
        len(reference) * len(hypothesis) <= MAX_CELLS,
        f"{len(reference):,} by {len(hypothesis):,} words is too long to align. Split it into utterances.",
    )
    numbers = {word: number for number, word in enumerate(hypothesis)}
    heard = np.array([numbers[word] for word in hypothesis], np.int64)
    insertions = np.arange(len(hypothesis) + 1, dtype=np.int64) * _ERROR

    def extend(costs: np.ndarray, words: Sequence[str]) -> tuple[np.ndarray, list[_WordStep]]:
        steps = []
        for word in words:
            matched = costs[:-1] + (heard != numbers.get(word, -1)) * (_ERROR + 1)
            costs = costs + _ERROR
            np.minimum(costs[1:], matched, out=costs[1:])
            costs = np.minimum.accumulate(costs - insertions) + insertions
            moves = np.full(len(costs), _DELETE, np.uint8)
            moves[1:][costs[1:] == costs[:-1] + _ERROR] = _INSERT
            moves[1:][costs[1:] == matched] = _MATCH
            steps.append(_WordStep(word, moves))
        return costs, steps

    costs = insertions
    steps: list[_WordStep | _ChoiceStep] = []
    for item in reference:
        if isinstance(item, str):
            costs, own = extend(costs, [item])
            steps += own
        else:
            branch_costs, branches = zip(*(extend(costs, words) for words in item), strict=True)
            costs = np.min(branch_costs, axis=0)
            steps.append(_ChoiceStep(list(branches), np.argmin(branch_costs, axis=0)))
    return _trace_back(steps, hypothesis)


def _trace_back(steps: list[_WordStep | _ChoiceStep], hypothesis: Sequence[str]) -> list[Pair]:
    pairs: list[Pair] = []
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
