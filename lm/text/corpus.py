"""Text as numbers. A line is a sentence, and a blank line ends a document."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, groupby
from pathlib import Path

import numpy as np

from lm.text.vocabulary import (
    BEGIN,
    BEGIN_WORD,
    END,
    END_WORD,
    MISSING,
    UNKNOWN_WORD,
    Vocabulary,
    case_of,
    standard_spelling,
)
from lm.transcripts.files import TextFile, sentence_lines
from vinsa_support.errors import VinsaError
from vinsa_support.files.text import read_lines

_CHARACTERS_AT_ONCE = 1 << 20
_BLANK_LINE = "\0"  # stands for a document break while lines are split into words


@dataclass(frozen=True, eq=False)
class Corpus:
    vocabulary: Vocabulary  # sorted, so that the order of lines changes no model
    tokens: np.ndarray  # int32: each sentence as <s> words </s>
    document_starts: np.ndarray  # int64[document] -> position in `tokens`
    dialogue_states: Sequence[str | None] = ()  # of each sentence, if the text gave them

    @cached_property
    def sentence_starts(self) -> np.ndarray:
        return np.flatnonzero(self.tokens == BEGIN)

    def numbered_by(self, vocabulary: Vocabulary) -> np.ndarray:
        """Return the tokens as numbers in another vocabulary, MISSING where it lacks them."""
        return np.append(vocabulary.numbers(self.vocabulary.words), np.int32(MISSING))[self.tokens]

    def numbered_or_unknown(self, vocabulary: Vocabulary) -> np.ndarray:
        """Return the tokens as numbers in another vocabulary, with `<unk>` for those that it lacks if it has one."""
        tokens = self.numbered_by(vocabulary)
        tokens[tokens == MISSING] = vocabulary.unknown
        return tokens

    def in_case_of(self, vocabulary: Vocabulary) -> "Corpus":
        """Return the corpus with its words in a model's case. Where both mix their cases, case tells words apart."""
        words = self.vocabulary.words
        respelled = vocabulary.in_own_case(words)
        if respelled == words or case_of(words) == case_of(vocabulary.words) == "mixed":
            return self
        folded = Vocabulary(sorted(respelled))
        return replace(
            self, vocabulary=folded, tokens=np.append(folded.numbers(respelled), np.int32(MISSING))[self.tokens]
        )

    def with_vocabulary(self, vocabulary: Vocabulary) -> "Corpus":
        """Return the corpus renumbered for training.

        A closed vocabulary leaves MISSING tokens, which no n-gram includes.
        """
        return replace(self, vocabulary=vocabulary, tokens=self.numbered_or_unknown(vocabulary))

    def sentences_where(self, chosen: np.ndarray) -> "Corpus":
        """Keep the sentences that a mask selects, in their documents."""
        kept = np.repeat(chosen, np.diff(self.sentence_starts, append=len(self.tokens)))
        starts = np.unique((np.cumsum(kept) - kept)[self.document_starts])
        tokens = self.tokens[kept]
        return Corpus(self.vocabulary, tokens, starts[starts < len(tokens)])

    def document_start_of_tokens(self) -> np.ndarray:
        return np.repeat(self.document_starts, np.diff(self.document_starts, append=len(self.tokens)))

    def document_of_sentences(self) -> np.ndarray:
        return np.searchsorted(self.document_starts, self.sentence_starts, "right") - 1

    def folds(self, count: int) -> np.ndarray:
        """Deal the sentences into folds by their words, so that the order of lines changes nothing."""
        mixed = (self.tokens.astype(np.uint64) + 2) * np.uint64(0x9E3779B97F4A7C15)
        sums = np.add.reduceat((mixed ^ (mixed >> 29)) * np.uint64(0xBF58476D1CE4E5B9), self.sentence_starts)
        return np.asarray((sums >> 33) % count, np.int64)

    def word_counts(self) -> np.ndarray:
        """Return the count of each word, by its number. `<s>` is never predicted, so its count is 0."""
        return np.bincount(self.tokens[self.tokens > BEGIN], minlength=len(self.vocabulary))

    def documents(self) -> Iterator[list[str]]:
        """Yield each document's predicted tokens: its words and sentence ends."""
        spellings = [*self.vocabulary.words, UNKNOWN_WORD]  # the last for MISSING
        for tokens in np.split(self.tokens, self.document_starts)[1:]:
            yield [spellings[token] for token in tokens.tolist() if token != BEGIN]


# A file; or an iterable of sentences (str) and files (Path).
Text = str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | Corpus


def _items(text: Text) -> Iterable[str | os.PathLike[str]]:
    """Return a text's sentences and files. Of transcripts by their ids, only the sentences count."""
    assert not isinstance(text, Corpus)
    if isinstance(text, str | os.PathLike):
        return [Path(text) if isinstance(text, str) else text]
    return text.values() if isinstance(text, Mapping) else text


def in_layout(text: Text, layout: str | None) -> Text:
    """Return a text whose files are to be read in a layout, if one is named."""
    if not layout or isinstance(text, Corpus):
        return text
    return [TextFile(os.fspath(item), layout) if isinstance(item, os.PathLike) else item for item in _items(text)]


def text_parts(text: Text) -> Iterator[tuple[str, Text]]:
    """Yield each file of a text, and each run of sentences, with what a message may call it."""
    if isinstance(text, Corpus):
        yield "The text", text
        return
    for is_file, items in groupby(_items(text), lambda item: isinstance(item, os.PathLike)):
        if is_file:
            yield from ((os.fspath(item), [item]) for item in items)
        else:
            yield "The text", items


def text_lines(text: Text, as_written: bool = False) -> Iterator[str]:
    """Yield the lines of a text, with a blank one after each file. Ids are left out, unless it is read as written."""
    if isinstance(text, Corpus):
        for document in text.documents():
            yield from " ".join(document).split(END_WORD)
        return
    for part in _items(text):
        if isinstance(part, str):
            yield part
        elif isinstance(part, os.PathLike):
            yield from (line for _, line in read_lines(part)) if as_written else sentence_lines(part)
            yield ""
        else:
            raise VinsaError("Text must be a path, or a list of sentences (str) and files (Path).")


def read_corpus(text: Text) -> Corpus:
    """Read a text. Literal `<s>` and `</s>` in the text are taken as the sentence boundaries that they mark."""
    if isinstance(text, Corpus):
        return text
    reader = TokenReader(text)
    return reader.corpus(reader.blocks)


class TokenReader:
    """Numbers words as they come, a block of whole lines at a time. Their real numbers are known only at the end."""

    def __init__(self, text: Text) -> None:
        self._seen: dict[str, int] = defaultdict(count().__next__)
        self._line_end = self._seen[END_WORD]
        self._blank_line = self._seen[_BLANK_LINE]
        self.blocks = self._read(text_lines(text))

    def _read(self, lines: Iterator[str]) -> Iterator[np.ndarray]:
        while batch := _next_lines(lines):
            joined = END_WORD.join([*batch, ""])
            words = joined.replace(END_WORD, f" {END_WORD} ").replace(BEGIN_WORD, f" {BEGIN_WORD} ").split()
            yield np.fromiter(map(self._seen.__getitem__, words), np.int32, len(words))

    @cached_property
    def numbering(self) -> tuple[Vocabulary, np.ndarray]:
        """Return the vocabulary of all that was read, and the number in it for each number given out."""
        spellings = [standard_spelling(word) for word in self._seen]
        vocabulary = Vocabulary(sorted(set(spellings) - {_BLANK_LINE, BEGIN_WORD, END_WORD}))
        renumbered = vocabulary.numbers(spellings)
        renumbered[[self._line_end, self._blank_line]] = END
        return vocabulary, renumbered

    def corpus(self, blocks: Iterable[np.ndarray]) -> Corpus:
        raw = np.concatenate([np.array([self._blank_line], np.int32), *blocks])
        vocabulary, renumbered = self.numbering
        return Corpus(vocabulary, *_mark_sentences(renumbered[raw], np.flatnonzero(raw == self._blank_line)))


def _next_lines(lines: Iterator[str]) -> list[str]:
    batch = []
    characters = 0
    for line in lines:
        batch.append(line.strip() or _BLANK_LINE)
        if (characters := characters + len(line) + 1) > _CHARACTERS_AT_ONCE:
            break
    return batch


def read_nonempty_corpus(text: Text, with_dialogue_states: bool = False) -> Corpus:
    """Read a text that must have words. With dialogue states, a line may start with the name of one and a tab."""
    corpus = _read_dialogues(text) if with_dialogue_states and not isinstance(text, Corpus) else read_corpus(text)
    if not len(corpus.tokens):
        raise no_words(text)
    return corpus


def no_words(text: Text) -> VinsaError:
    text = getattr(text, "original", text)
    parts = [] if isinstance(text, Corpus | Iterator) else _items(text)
    files = [os.fspath(part) for part in parts if isinstance(part, os.PathLike)]
    return VinsaError(f"{', '.join(files) or 'The text'}: there are no words. Give one sentence a line.")


def _read_dialogues(text: Text) -> Corpus:
    sentences = []
    states = []
    for line in text_lines(text, as_written=True):
        state, _, sentence = line.partition("\t") if "\t" in line else ("", "", line)
        words = [word for word in sentence.split() if standard_spelling(word) not in (BEGIN_WORD, END_WORD)]
        if words or not line.strip():
            sentences.append(" ".join(words))
        if words:
            states.append(state.strip() or None)
    return replace(read_corpus(sentences), dialogue_states=states)


def _mark_sentences(tokens: np.ndarray, document_breaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Replace each run of boundary tokens between words by one `</s> <s>`."""
    is_word = tokens > END
    first_words = np.flatnonzero(is_word[1:] & ~is_word[:-1]) + 1
    lengths = np.flatnonzero(is_word[:-1] & ~is_word[1:]) + 1 - first_words
    ends = np.cumsum(lengths + 2)
    starts = ends - lengths - 2
    marked = np.full(int(lengths.sum()) + 2 * len(lengths), -1, np.int32)
    marked[starts] = BEGIN
    marked[ends - 1] = END
    marked[marked < 0] = tokens[is_word]
    first_sentences = np.unique(np.searchsorted(first_words, document_breaks))
    return marked, starts[first_sentences[first_sentences < len(starts)]]
