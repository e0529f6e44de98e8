"""Counting word errors over a test set."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from decoder.wer.alignment import Pair, Reference, align_words
from vinsa_support.errors import VinsaError, excerpt, require

_NOT_WORDS = {"<s>", "</s>", "<sil>"}
_VARIANT = re.compile(r"(?<=\S)\(\d+\)(?!\S)")
_CHOICE = re.compile(r"\{([^{}]*/[^{}]*)\}")


@dataclass(frozen=True, kw_only=True)
class ErrorCounts:
    words: int  # in the references
    substitutions: int
    deletions: int
    insertions: int
    sentences: int
    sentence_errors: int

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def wer(self) -> float:
        """In percent. With no reference words, each insertion counts 100."""
        return 100 * self.errors / max(self.words, 1)


@dataclass(frozen=True, kw_only=True)
class WordErrors(ErrorCounts):
    alignments: dict[str, list[Pair]]  # by id: (reference word, hypothesis word), None where there is none
    missing: list[str]  # ids with no hypothesis; their words count as deletions
    unexpected: list[str]  # ids with no reference; not counted

    def by_speaker(self, speakers: Mapping[str, str] | None = None) -> dict[str, ErrorCounts]:
        """An id that `speakers` lacks belongs to the speaker named by its part before `-` or `_`."""
        groups = defaultdict(list)
        for key, pairs in self.alignments.items():
            prefix = re.match(r"(.+?)[-_]", key)
            groups[(speakers or {}).get(key) or (prefix[1] if prefix else "unknown")].append(pairs)
        return {speaker: count_errors(groups[speaker]) for speaker in sorted(groups)}

    def confusions(self) -> list[tuple[Pair, int]]:
        """Each kind of error with its count, commonest first."""
        pairs = (pair for alignment in self.alignments.values() for pair in alignment)
        return Counter(pair for pair in pairs if pair[0] != pair[1]).most_common()


Transcripts = Mapping[str, str] | Sequence[str] | str


def word_errors(references: Transcripts, hypotheses: Transcripts, *, keep_case: bool = False) -> WordErrors:
    """Score sentences, matched by id in mappings or by position in lists. References may hold `{ a / b }`."""
    if not isinstance(references, Mapping) and not isinstance(hypotheses, Mapping):
        counts = len(_by_id(references)), len(_by_id(hypotheses))
        require(counts[0] == counts[1], f"There are {counts[0]} references but {counts[1]} hypotheses.")
    references, unused = _by_id(references), _by_id(hypotheses)
    other_case = {key.casefold(): key for key in unused if key not in references}
    alignments, missing = {}, []
    for key, reference in references.items():
        hypothesis = unused.pop(key if key in unused else other_case.get(key.casefold(), key), None)
        if hypothesis is None:
            missing.append(key)
        try:
            alignments[key] = align_words(_choices(reference, keep_case), spoken_words(hypothesis or "", keep_case))
        except VinsaError as error:
            raise VinsaError(f"Utterance {excerpt(key)}: {error}") from None
    totals = count_errors(alignments.values())
    return WordErrors(**vars(totals), alignments=alignments, missing=missing, unexpected=list(unused))


def count_errors(alignments: Iterable[list[Pair]]) -> ErrorCounts:
    words = substitutions = deletions = insertions = sentences = sentence_errors = 0
    for pairs in alignments:
        wrong = [(said, heard) for said, heard in pairs if said != heard]
        words += sum(said is not None for said, _ in pairs)
        substitutions += sum(None not in pair for pair in wrong)
        deletions += sum(heard is None for _, heard in wrong)
        insertions += sum(said is None for said, _ in wrong)
        sentences += 1
        sentence_errors += bool(wrong)
    return ErrorCounts(
        words=words,
        substitutions=substitutions,
        deletions=deletions,
        insertions=insertions,
        sentences=sentences,
        sentence_errors=sentence_errors,
    )


def _by_id(transcripts: Transcripts) -> dict[str, str]:
    if isinstance(transcripts, Mapping):
        return dict(transcripts)
    sentences = [transcripts] if isinstance(transcripts, str) else transcripts
    return {str(number): sentence for number, sentence in enumerate(sentences, 1)}


def spoken_words(text: str, keep_case: bool = False) -> list[str]:
    words = _VARIANT.sub("", text if keep_case else text.lower()).split()
    return [word for word in words if word.lower() not in _NOT_WORDS]


def _choices(text: str, keep_case: bool) -> Reference:
    items: list = []
    for index, part in enumerate(_CHOICE.split(text)):
        if index % 2:
            options = (spoken_words(option, keep_case) for option in part.split("/"))
            items.append(tuple(tuple(word for word in option if word != "@") for option in options))
        else:
            items += spoken_words(part, keep_case)
    require("{" not in items and "}" not in items, "a brace is unmatched or nested. Write { a / b }.")
    return items
