"""What `explain` finds: each stretch of errors with its cause, and their totals."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from decoder.wer.edits import Pair
from decoder.wer.score import WordErrors
from vinsa.results import Failure

CAUSES = {
    "vocabulary": "A word is not in the LM, the grammar or the dictionary.",
    "search": "The reference scores better, so pruning lost it.",
    "language": "The sound favours the reference, and the LM outweighs it.",
    "acoustic": "The sound favours the wrong words.",
}


class Scores(NamedTuple):
    """The scores of a word sequence, in natural logs. Minus infinity means that it is impossible."""

    acoustic: float
    language: float  # weighted, and with the word penalties


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """A run of errors between two right words."""

    id: str
    start: float
    end: float
    reference: str
    hypothesis: str
    before: str  # a few right words on either side
    after: str
    errors: int
    cause: str  # vocabulary, search, language or acoustic
    missing: tuple[str, ...] = ()  # its words that cannot be recognised
    reference_scores: Scores | None = None  # of its segment, with this stretch put right. None if words are missing.
    hypothesis_scores: Scores | None = None


class SecondPass(NamedTuple):
    """What a second pass did to the errors of the first."""

    mended: int
    broke: int


def second_pass_changes(first: WordErrors, second: WordErrors) -> SecondPass:
    mended = broke = 0
    for key, pairs in second.alignments.items():
        before = _errors_by_place(first.alignments[key])
        after = _errors_by_place(pairs)
        mended += (before - after).total()
        broke += (after - before).total()
    return SecondPass(mended, broke)


def _errors_by_place(pairs: list[Pair]) -> Counter[int | None]:
    """Return the errors at each word of the reference. Insertions have no place."""
    places = Counter[int | None](
        place for place, pair in enumerate(pair for pair in pairs if pair[0]) if pair[0] != pair[1]
    )
    places[None] = sum(said is None for said, _ in pairs)
    return places


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """What `explain` returns."""

    counts: WordErrors  # as `word_errors` gives them
    stretches: tuple[Stretch, ...]
    advice: dict[str, str]  # what to try next, by cause, the most useful first
    savings: dict[str, int] = field(default_factory=dict)  # the errors that each piece of advice saved in a trial
    failures: tuple[Failure, ...] = ()  # inputs that could not be decoded. Their words are not counted.
    synthetic: bool = False
    second_pass: SecondPass | None = None  # how many errors it `mended`, and how many right words it `broke`

    def __repr__(self) -> str:
        causes = ", ".join(f"{count} {cause}" for cause, count in self.causes.items())
        return f"<Explanation: {self.wer:.2f}%, {self.errors} errors ({causes})>"

    @property
    def wer(self) -> float:
        """The word error rate, in percent."""
        return self.counts.wer

    @property
    def errors(self) -> int:
        """The number of word errors."""
        return self.counts.errors

    @property
    def causes(self) -> dict[str, int]:
        """The number of errors of each cause. They add up to `errors`."""
        return {cause: sum(each.errors for each in self.stretches if each.cause == cause) for cause in CAUSES}

    def missing_words(self) -> list[tuple[str, int]]:
        """Return the words that cannot be recognised, the costliest first, each with the errors around it."""
        costs = Counter[str]()
        for stretch in self.stretches:
            costs.update(dict.fromkeys(stretch.missing, stretch.errors))
        return costs.most_common()

    def confusions(self) -> list[tuple[tuple[str, str, str], int]]:
        """Return each reference, hypothesis and cause that go together, the costliest first, with their errors."""
        costs = Counter[tuple[str, str, str]]()
        for stretch in self.stretches:
            costs[stretch.reference, stretch.hypothesis, stretch.cause] += stretch.errors
        return costs.most_common()
