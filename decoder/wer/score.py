"""Counting word errors over a test set."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any, Unpack

from decoder.wer.arguments import CountingArguments
from decoder.wer.conventions import Conventions, Sentence
from decoder.wer.edits import Pair
from decoder.wer.options import CountingOptions
from vinsa_support.errors import VinsaError, excerpt, require
from vinsa_support.settings import takes_options

_TABLES = "utterance", "speaker", "word", "confusion"
_MOST_SHOWN = 50  # utterances, in a notebook


@dataclass(frozen=True, kw_only=True, repr=False)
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
        """The error rate in percent. With no reference words, each insertion counts 100."""
        return 100 * self.errors / max(self.words, 1)

    def __repr__(self) -> str:
        kinds = f"{self.substitutions} substituted, {self.deletions} deleted, {self.insertions} inserted"
        return f"<{type(self).__name__}: {self.wer:.2f}%, {self.errors} errors in {self.words} ({kinds})>"


@dataclass(frozen=True, kw_only=True)
class WordCounts:
    """How one word fared."""

    said: int  # how often the references have it
    substituted: int  # by another word
    deleted: int
    wrongly_heard: int  # in place of another word, or of none

    @property
    def errors(self) -> int:
        """How many errors it has a part in."""
        return self.substituted + self.deleted + self.wrongly_heard


@dataclass(frozen=True, kw_only=True, repr=False)
class WordErrors(ErrorCounts):
    alignments: dict[str, list[Pair]]  # by id: (reference word, hypothesis word), None where there is none
    missing: list[str]  # ids with no hypothesis; their words count as deletions
    unexpected: list[str]  # ids with no reference; not counted
    speakers: Mapping[str, str] = field(default_factory=dict)  # by id, as far as the corpus or else the ids tell
    unit: str = "words"  # what is counted
    notes: tuple[str, ...] = ()  # what was done to the texts unasked, such as normalising them

    def by_speaker(self, speakers: Mapping[str, str] | None = None) -> dict[str, ErrorCounts]:
        """Return each speaker's counts.

        An id that `speakers` lacks belongs to the speaker named by its part before `-` or `_`.
        """
        groups = defaultdict(list)
        for key, pairs in self.alignments.items():
            groups[(speakers or self.speakers).get(key) or speaker_in(key) or "unknown"].append(pairs)
        return {speaker: count_errors(groups[speaker]) for speaker in sorted(groups)}

    def by_word(self) -> dict[str, WordCounts]:
        """Return the counts of each word that has a part in an error, from the costliest down."""
        pairs = [pair for alignment in self.alignments.values() for pair in alignment]
        said = Counter(word for word, _ in pairs)
        substituted = Counter(word for word, heard in pairs if heard not in (word, None))
        deleted = Counter(word for word, heard in pairs if heard is None)
        wrongly_heard = Counter(heard for word, heard in pairs if heard != word)
        return {
            word: WordCounts(
                said=said[word], substituted=substituted[word], deleted=deleted[word], wrongly_heard=wrongly_heard[word]
            )
            for word, _ in (substituted + deleted + wrongly_heard).most_common()
            if word is not None
        }

    def table(self, by: str = "utterance") -> list[dict[str, Any]]:
        """Return rows that `pandas.DataFrame` takes.

        Args:
            by: What a row is for: utterance, speaker, word or confusion.
        """
        require(by in _TABLES, f"A table is by one of {', '.join(_TABLES)}; not {by!r}.")
        if by == "confusion":
            return [{"reference": said, "hypothesis": heard, "count": n} for (said, heard), n in self.confusions()]
        if by == "word":
            return [{by: word, **vars(counts)} for word, counts in self.by_word().items()]
        by_utterance = {key: count_errors([pairs]) for key, pairs in self.alignments.items()}
        groups = self.by_speaker() if by == "speaker" else by_utterance
        return [{by: name, "wer": counts.wer, **vars(counts)} for name, counts in groups.items()]

    def _repr_html_(self) -> str:
        wrong = [(key, pairs) for key, pairs in self.alignments.items() if count_errors([pairs]).errors]
        rows = (
            f"<tr><td>{escape(key)}</td><td>{alignment_html(pairs)}</td></tr>" for key, pairs in wrong[:_MOST_SHOWN]
        )
        return f"<p>{escape(repr(self).strip('<>'))}</p><table>{''.join(rows)}</table>"

    def confusions(self) -> list[tuple[Pair, int]]:
        """Return each kind of error with its count, commonest first."""
        pairs = (pair for alignment in self.alignments.values() for pair in alignment)
        return Counter(pair for pair in pairs if pair[0] != pair[1]).most_common()


Transcripts = Mapping[str, Sentence] | Iterable[Sentence] | str


@takes_options(CountingOptions)
def word_errors(references: Transcripts, hypotheses: Transcripts, **options: Unpack[CountingArguments]) -> WordErrors:
    """Return the errors in some sentences, matched by id if both sides have ids, and otherwise by position.

    Args:
        references: One sentence, or several. Each is text, which may hold `{ a / b }`, or a list of tokens.
        hypotheses: What was recognised, in the same forms.

    Example:
        >>> word_errors("show me the flights", "show me a flight").wer
        50.0
    """
    said = _by_id(references)
    heard = _by_id(hypotheses)
    if not (isinstance(references, Mapping) and isinstance(hypotheses, Mapping)) and said.keys() != heard.keys():
        require(
            len(said) == len(heard),
            f"There are {len(said)} references but {len(heard)} hypotheses. If these are the tokens of one sentence, "
            "put each list in a list.",
        )
        ids = list(said if isinstance(references, Mapping) else heard)
        said, heard = (dict(zip(ids, side.values(), strict=True)) for side in (said, heard))
    conventions = Conventions(said.values(), heard.values(), CountingOptions.from_arguments(options))
    return errors_by(conventions, said, heard, speakers_in(references))


def errors_by(
    conventions: Conventions,
    references: Mapping[str, Sentence],
    hypotheses: Mapping[str, Sentence],
    speakers: Mapping[str, str] | None = None,
) -> WordErrors:
    """Return the errors of the hypotheses that have the references' ids, in any case."""
    unused = dict(hypotheses)
    other_case = {key.casefold(): key for key in unused if key not in references}
    alignments = {}
    missing = []
    for key, reference in references.items():
        hypothesis = unused.pop(key if key in unused else other_case.get(key.casefold(), key), None)
        if hypothesis is None:
            missing.append(key)
        try:
            alignments[key] = conventions.align(reference, hypothesis or "")
        except VinsaError as error:
            raise VinsaError(f"Utterance {excerpt(key)}: {error}") from None
    return WordErrors(
        **vars(count_errors(alignments.values())),
        alignments=alignments,
        missing=missing,
        unexpected=list(unused),
        speakers=speakers or {key: speaker for key in references if (speaker := speaker_in(key))},
        unit=conventions.unit,
        notes=tuple(conventions.notes()),
    )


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


def alignment_html(pairs: Iterable[Pair]) -> str:
    """Return the words, with those that were missed struck out and those that were wrongly heard marked."""
    words = []
    for said, heard in pairs:
        if said == heard:
            words.append(escape(said or ""))
        else:
            words += [f"<{tag}>{escape(word)}</{tag}>" for tag, word in (("del", said), ("mark", heard)) if word]
    return " ".join(words)


def speakers_in(references: object) -> Mapping[str, str]:
    """Return the speakers that references carry, if they were read from a corpus."""
    return getattr(references, "speakers", {})


def speaker_in(key: str) -> str | None:
    """Return the speaker that an id names, as its part before `-` or `_`."""
    prefix = re.match(r"(.+?)[-_]", key)
    return prefix[1] if prefix else None


def _by_id(transcripts: Transcripts) -> dict[str, Sentence]:
    misuse = "Give text, a list of sentences or a mapping from ids to them. A sentence is text or a list of tokens."
    require(isinstance(transcripts, Iterable) and not isinstance(transcripts, bytes), misuse)
    sentences = [transcripts] if isinstance(transcripts, str) else transcripts
    pairs = list(sentences.items() if isinstance(sentences, Mapping) else enumerate(sentences, 1))
    require(all(isinstance(sentence, Iterable) and not isinstance(sentence, bytes) for _, sentence in pairs), misuse)
    return {str(key): sentence if isinstance(sentence, str) else list(map(str, sentence)) for key, sentence in pairs}
