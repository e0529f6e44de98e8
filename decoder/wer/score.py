"""Counting word errors over a test set."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from decoder.wer.edits import Pair, Reference, align_words
from decoder.wer.spelling import characters, mixed_units, named_normalizer, normalized, with_number_choices
from vinsa_support.errors import VinsaError, excerpt, option, require

_NOT_WORDS = {"<s>", "</s>", "<sil>", "@"}  # the last is sclite's word for nothing
_VARIANT = re.compile(r"(?<=\S)\(\d+\)(?!\S)")
_BRACE = re.compile(r"(?<![^\s{}/])([{}])(?![^\s{}/])")
_CHOICE = re.compile(r"(?<!\S)\{ (?=.*/).* \}(?!\S)")
_MAX_NESTING = 50
_BRACES = "a brace is unmatched. Write { a / b }."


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
        """The error rate in percent. With no reference words, each insertion counts 100."""
        return 100 * self.errors / max(self.words, 1)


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


@dataclass(frozen=True, kw_only=True)
class WordErrors(ErrorCounts):
    alignments: dict[str, list[Pair]]  # by id: (reference word, hypothesis word), None where there is none
    missing: list[str]  # ids with no hypothesis; their words count as deletions
    unexpected: list[str]  # ids with no reference; not counted

    def by_speaker(self, speakers: Mapping[str, str] | None = None) -> dict[str, ErrorCounts]:
        """Return each speaker's counts.

        An id that `speakers` lacks belongs to the speaker named by its part before `-` or `_`.
        """
        groups = defaultdict(list)
        for key, pairs in self.alignments.items():
            groups[(speakers or {}).get(key) or speaker_in(key) or "unknown"].append(pairs)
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

    def confusions(self) -> list[tuple[Pair, int]]:
        """Return each kind of error with its count, commonest first."""
        pairs = (pair for alignment in self.alignments.values() for pair in alignment)
        return Counter(pair for pair in pairs if pair[0] != pair[1]).most_common()


Sentence = str | Sequence[str]  # text, or its tokens
Transcripts = Mapping[str, Sentence] | Iterable[Sentence] | str


def word_errors(
    references: Transcripts,
    hypotheses: Transcripts,
    *,
    keep_case: bool = False,
    normalize: bool = False,
    cer: bool = False,
    normalizer: str | None = None,
    mixed: bool = False,
) -> WordErrors:
    """Return the errors in some sentences, matched by id in mappings or by position in lists.

    Args:
        references: One sentence, or several. Each is text, which may hold `{ a / b }`, or a list of tokens.
        hypotheses: What was recognised, in the same forms.
        keep_case: Count a difference in case as an error.
        normalize: First drop punctuation and bracketed noises, and spell out English numbers and abbreviations.
        cer: Count characters, not words.
        normalizer: `whisper` for the English normaliser of Whisper, or `whisper-basic` for that of other languages.
        mixed: Count each character of Chinese or Japanese, and each word of a spaced script, as one.

    Example:
        >>> word_errors("show me the flights", "show me a flight").wer
        50.0
    """
    in_order = not isinstance(references, Mapping) and not isinstance(hypotheses, Mapping)
    said = _by_id(references)
    unused = _by_id(hypotheses)
    require(
        not in_order or len(said) == len(unused),
        f"There are {len(said)} references but {len(unused)} hypotheses. If these are the tokens of one sentence, "
        "put each list in a list.",
    )

    require(not (normalize and normalizer), f"Give only one of {option('normalize')} and {option('normalizer')}.")
    require(not (cer and mixed), f"Give only one of {option('cer')} and {option('mixed')}.")
    respell = named_normalizer(normalizer) if normalizer else None

    def tokens(sentence: Sentence) -> list[str]:
        if respell:
            words = respell(
                " ".join(spoken_words(sentence if isinstance(sentence, str) else " ".join(sentence)))
            ).split()
        elif isinstance(sentence, str) or normalize:
            words = spoken_words(sentence if isinstance(sentence, str) else " ".join(sentence), keep_case or normalize)
            words = normalized(" ".join(words), keep_case).split() if normalize else words
        else:
            words = [token if keep_case else token.lower() for token in sentence]
        if mixed:
            return mixed_units(words)
        return characters(words) if cer else words

    other_case = {key.casefold(): key for key in unused if key not in said}
    alignments = {}
    missing = []
    for key, reference in said.items():
        hypothesis = unused.pop(key if key in unused else other_case.get(key.casefold(), key), None)
        if hypothesis is None:
            missing.append(key)
        try:
            if isinstance(reference, str) and isinstance(hypothesis, str):
                reference, hypothesis = _with_readings_chosen(reference, hypothesis, tokens, normalize)
            heard = tokens(hypothesis or "")
            items = _with_choices(reference, tokens) if isinstance(reference, str) else tokens(reference)
        except VinsaError as error:
            raise VinsaError(f"Utterance {excerpt(key)}: {error}") from None
        if cer and not all(isinstance(item, str) for item in items):  # the words choose, so that spaces fall right
            split = partial(spoken_words, keep_case=keep_case)
            chosen = align_words(_with_choices(str(reference), split), split(str(hypothesis or "")))
            items = tokens(" ".join(word for word, _ in chosen if word))
        alignments[key] = align_words(items, heard)
    totals = count_errors(alignments.values())
    return WordErrors(**vars(totals), alignments=alignments, missing=missing, unexpected=list(unused))


def _with_readings_chosen(
    reference: str, hypothesis: str, tokens: Callable[[str], list[str]], normalize: bool
) -> tuple[str, str]:
    """Return the reference with a choice of readings for each number, and the hypothesis with its choices made."""
    if normalize:
        reference = with_number_choices(reference)
        hypothesis = with_number_choices(hypothesis)
    if not _CHOICE.search(hypothesis):
        return reference, hypothesis
    said = _with_choices(reference, tokens)
    heard = _with_choices(hypothesis, tokens)
    # Two sides that write a number alike must agree, so the first readings are where the matching starts.
    plain = [word for word, _ in align_words(said, _first_options(heard)) if word]
    return reference, " ".join(word for word, _ in align_words(heard, plain) if word)


def _first_options(items: Reference) -> list[str]:
    return [word for item in items for word in ([item] if isinstance(item, str) else _first_options(item[0]))]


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


def spoken_words(text: str, keep_case: bool = False) -> list[str]:
    text = text if keep_case else text.lower()
    words = (_VARIANT.sub("", text) if "(" in text else text).split()
    return [word for word in words if word.lower() not in _NOT_WORDS] if "<" in text or "@" in text else words


def _with_choices(text: str, tokens: Callable[[str], list[str]]) -> Reference:
    """Return a reference's words and choices.

    Braces mark a choice only where they stand apart and hold a slash. Elsewhere they are letters, as in Buckwalter's
    Arabic, or part of a word such as `{noise}`.
    """
    if "/" not in text or not _BRACE.search(text):
        return tokens(text)
    open_choices: list[list[list]] = [[[]]]
    for part in _BRACE.split(text):
        if part == "{":
            open_choices.append([[]])
        elif part == "}":
            require(len(open_choices) > 1, _BRACES)
            options = open_choices.pop()
            open_choices[-1][-1].append(tuple(map(tuple, options)))
        else:
            for index, choice in enumerate(part.split("/") if len(open_choices) > 1 else [part]):
                if index:
                    open_choices[-1].append([])
                open_choices[-1][-1] += tokens(choice)
        require(len(open_choices) <= _MAX_NESTING, f"braces are nested over {_MAX_NESTING} deep. Flatten them.")
    require(len(open_choices) == 1, _BRACES)
    return open_choices[0][0]
