"""Aligning a hypothesis with its reference, in memory that is linear in their lengths.

It finds the fewest errors, as jiwer does, and among those the fewest substitutions, as sclite does. Past 2,000 words
the second holds between runs of right words, not across them.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import cast

from rapidfuzz.distance import Levenshtein

from decoder.wer.marks import Choice, Marks, all_readings, first_reading, reading_count

Items = Sequence[str | Choice]
Pair = tuple[str | None, str | None]  # reference word, hypothesis word; None where there is none

ERROR = 1 << 24  # a substitution costs one more, which only breaks ties
_EXACT_CELLS = 1 << 22
_ANCHOR_WORDS = 4
_SHORT_PAIRS = 60
_SHORT_CELLS = 1 << 18
_MOST_READINGS = 64  # of a hypothesis, that are all tried


def align_words(reference: Items, hypothesis: Items, marks: Marks | None = None) -> list[Pair]:
    """Return the best alignment of two texts that may offer choices. Given `marks`, it is the one that sclite finds."""
    if marks is None and tuple not in {*map(type, reference), *map(type, hypothesis)}:
        return _align_plain(cast(Sequence[str], reference), cast(Sequence[str], hypothesis))
    if len(reference) * len(hypothesis) <= _SHORT_CELLS:
        return _align_choices(reference, hypothesis, marks)
    return [pair for parts in _parts_between_anchors(reference, hypothesis) for pair in _align_choices(*parts, marks)]


def _align_choices(reference: Items, hypothesis: Items, marks: Marks | None) -> list[Pair]:
    usual = first_reading(list(hypothesis))
    if first_reading(list(reference)) == usual and marks is None:
        return list(zip(usual, usual, strict=True))
    from decoder.wer.choices import align_with_choices  # imports numpy, which most scoring does without

    if reading_count(list(hypothesis)) <= _MOST_READINGS:
        found = (align_with_choices(reference, heard, marks) for heard in all_readings(list(hypothesis)))
        _, pairs = min(found, key=lambda costed: costed[0])
    else:  # each side in turn takes the readings that suit the other's
        said = [word for word, _ in align_with_choices(reference, usual, marks)[1] if word]
        heard = [word for word, _ in align_with_choices(hypothesis, said, marks)[1] if word]
        _, pairs = align_with_choices(reference, heard, marks)
    return [_as_counted(said, heard, marks) for said, heard in pairs] if marks else pairs


def _as_counted(said: str | None, heard: str | None, marks: Marks) -> Pair:
    """Return a pair that has the same word twice if sclite counts it as right, as it does a missing optional word."""
    if said and heard:
        return (heard, heard) if marks.match(said, heard) else (said, heard)
    return (said or heard, said or heard) if marks.is_optional(said or heard or "") else (said, heard)


def _parts_between_anchors(reference: Items, hypothesis: Items) -> Iterator[tuple[Items, Items]]:
    """Cut two long texts where their usual readings agree in several words, so that choices cost linear time."""
    said, heard = (
        [(place, word) for place, item in enumerate(side) for word in first_reading([item])]
        for side in (reference, hypothesis)
    )
    start = start_heard = 0
    for run in Levenshtein.opcodes(
        *_numbered([word for _, word in said], [word for _, word in heard]), score_hint=len(said) // 4
    ):
        for offset in range(_ANCHOR_WORDS // 2, run.src_end - run.src_start - 1) if run.tag == "equal" else ():
            stop = said[run.src_start + offset][0]
            stop_heard = heard[run.dest_start + offset][0]
            are_words = isinstance(reference[stop], str) and isinstance(hypothesis[stop_heard], str)
            if are_words and stop > start + _SHORT_PAIRS // 2:
                yield reference[start:stop], hypothesis[start_heard:stop_heard]
                start, start_heard = stop, stop_heard
    yield reference[start:], hypothesis[start_heard:]


def _align_plain(words: Sequence[str], hypothesis: Sequence[str]) -> list[Pair]:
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


def _align_exactly(said: Sequence[str], heard: Sequence[str]) -> list[Pair]:
    from decoder.wer.choices import align_with_choices

    return align_with_choices(said, heard)[1]
