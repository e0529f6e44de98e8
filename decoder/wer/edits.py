"""Aligning a hypothesis with its reference, in memory that is linear in their lengths.

It finds the fewest errors, as jiwer does, and among those the fewest substitutions, as sclite does. Past 2,000 words
the second holds between runs of right words, not across them.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import cast

from rapidfuzz.distance import Levenshtein

Choice = tuple[tuple["str | Choice", ...], ...]  # sclite's { a b / c / @ }: any one of these sequences
Reference = Sequence[str | Choice]
Pair = tuple[str | None, str | None]  # reference word, hypothesis word; None where there is none

ERROR = 1 << 24  # a substitution costs one more, which only breaks ties
_EXACT_CELLS = 1 << 22
_ANCHOR_WORDS = 4
_SHORT_PAIRS = 60


def align_words(reference: Reference, hypothesis: Sequence[str]) -> list[Pair]:
    if tuple in set(map(type, reference)):
        return _align_exactly(reference, hypothesis)
    words = cast(Sequence[str], reference)
    steps = Levenshtein.opcodes(*_numbered(words, hypothesis), score_hint=len(words) // 4)
    pairs: list[Pair] = []
    for step in steps:
        said, heard = words[step.src_start : step.src_end], hypothesis[step.dest_start : step.dest_end]
        gap = [None] * max(len(said), len(heard))
        pairs += zip(gap if step.tag == "insert" else said, gap if step.tag == "delete" else heard, strict=True)
    parts = [pairs] if len(words) * len(hypothesis) <= _EXACT_CELLS else _between_anchors(pairs)
    return list(chain.from_iterable(map(_with_fewest_substitutions, parts)))


def _numbered(one: Sequence[str], other: Sequence[str]) -> tuple[list[int], list[int]]:
    """Return both sequences as numbers, since rapidfuzz would compare the words' hashes."""
    numbers = {word: number for number, word in enumerate({*one, *other})}
    return [numbers[word] for word in one], [numbers[word] for word in other]


def _between_anchors(pairs: list[Pair]) -> Iterator[list[Pair]]:
    start = right = 0
    for index, (said, heard) in enumerate(pairs):
        right = right + 1 if said == heard else 0
        if right == _ANCHOR_WORDS:
            yield pairs[start:index]
            start = index
    yield pairs[start:]


def _with_fewest_substitutions(pairs: list[Pair]) -> list[Pair]:
    """Return an equally good alignment.

    Two substitutions may do no better than a deletion and an insertion around a right word.
    """
    wrong = [pair for pair in pairs if pair[0] != pair[1]]
    substitutions = sum(None not in pair for pair in wrong)
    if substitutions < 2 or len(pairs) ** 2 > 4 * _EXACT_CELLS:
        return pairs
    said, heard = ([word for word in side if word is not None] for side in zip(*pairs, strict=True))
    numbered = _numbered(said, heard)

    def least_cost(stop: int, stop_heard: int) -> int:
        return Levenshtein.distance(numbered[0][:stop], numbered[1][:stop_heard], weights=(ERROR, ERROR, ERROR + 1))

    if least_cost(len(said), len(heard)) == ERROR * len(wrong) + substitutions:
        return pairs
    return _walk_back(said, heard, least_cost) if len(pairs) <= _SHORT_PAIRS else _align_exactly(said, heard)


def _walk_back(said: list[str], heard: list[str], least_cost: Callable[[int, int], int]) -> list[Pair]:
    """Return an exact alignment. This is cubic, but for a few words it is quicker than even importing numpy."""
    pairs: list[Pair] = []
    left = len(said)
    left_heard = len(heard)
    while left or left_heard:
        cost = least_cost(left, left_heard)
        paired = left and left_heard and (ERROR + 1) * (said[left - 1] != heard[left_heard - 1])
        takes_both = left and left_heard and least_cost(left - 1, left_heard - 1) + paired == cost
        inserts = not takes_both and left_heard and least_cost(left, left_heard - 1) + ERROR == cost
        left = left - (not inserts)
        left_heard = left_heard - bool(takes_both or inserts)
        pairs.append((None if inserts else said[left], heard[left_heard] if takes_both or inserts else None))
    return pairs[::-1]


def _align_exactly(reference: Reference, hypothesis: Sequence[str]) -> list[Pair]:
    from decoder.wer.choices import align_with_choices  # imports numpy, which most scoring does without

    return align_with_choices(reference, hypothesis, ERROR)
