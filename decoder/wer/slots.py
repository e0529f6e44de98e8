"""Counting errors in the slots of sentences, such as their cities and dates, and not in all their words."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from decoder.wer.edits import Pair, align_words
from decoder.wer.score import ErrorCounts, WordErrors, count_errors

SlotFinder = Callable[[Sequence[str]], list[tuple[str, str]]]  # gives each slot's name and text, in order


@dataclass(frozen=True, kw_only=True, repr=False)
class SlotErrors(ErrorCounts):
    """Counts in which a "word" is one slot, so that `wer` is the slot error rate."""

    by_name: dict[str, ErrorCounts]


def count_slot_errors(errors: WordErrors, find: SlotFinder) -> SlotErrors:
    """Return the errors in the slots. Those of one name are aligned in order, so two swapped cities are two errors."""
    by_name: dict[str, list[list[Pair]]] = {}
    by_sentence = []
    for pairs in errors.alignments.values():
        said = find([word for word, _ in pairs if word is not None])
        heard = find([word for _, word in pairs if word is not None])
        of_sentence: list[Pair] = []
        for name in dict.fromkeys(name for name, _ in [*said, *heard]):
            aligned = align_words(_texts(said, name), _texts(heard, name))
            by_name.setdefault(name, []).append(aligned)
            of_sentence += aligned
        by_sentence.append(of_sentence)
    counts = {name: count_errors(by_name[name]) for name in sorted(by_name)}
    return SlotErrors(**vars(count_errors(by_sentence)), by_name=counts)


def _texts(slots: list[tuple[str, str]], name: str) -> list[str]:
    return [text for other, text in slots if other == name]
