"""Text as numbers. A line is a sentence, and a blank line ends a document."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice
from pathlib import Path

import numpy as np

from lm.vocabulary import BEGIN, BEGIN_WORD, END, END_WORD, Vocabulary, standard_spelling
from vinsa_support.errors import VinsaError
from vinsa_support.text import read_lines

_LINES_AT_ONCE = 20_000
_BLANK_LINE = "\0"  # stands for a document break while lines are split into words


@dataclass(frozen=True, eq=False)
class Corpus:
    vocabulary: Vocabulary  # sorted, so that the order of lines changes no model
    tokens: np.ndarray  # int32: each sentence as <s> words </s>
    document_starts: np.ndarray  # int64[document] -> position in `tokens`

    @cached_property
    def sentence_starts(self) -> np.ndarray:
        return np.flatnonzero(self.tokens == BEGIN)

    def numbered_by(self, vocabulary: Vocabulary) -> np.ndarray:
        """The tokens as numbers in another vocabulary, MISSING where it lacks them."""
        return vocabulary.numbers(self.vocabulary.words)[self.tokens]

    def documents(self) -> Iterator[list[str]]:
        """Yield each document's predicted tokens: its words and sentence ends."""
        for tokens in np.split(self.tokens, self.document_starts)[1:]:
            yield [self.vocabulary.words[token] for token in tokens.tolist() if token != BEGIN]


# A file; or an iterable of sentences (str) and files (Path).
Text = str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | Corpus


def text_lines(text: Text) -> Iterator[str]:
    """Yield the lines of a text, with a blank one after each file."""
    if isinstance(text, Corpus):
        for document in text.documents():
            yield from " ".join(document).split(END_WORD)
        return
    for part in [Path(text)] if isinstance(text, str | os.PathLike) else text:
        if isinstance(part, str):
            yield part
        elif isinstance(part, os.PathLike):
            yield from (line for _, line in read_lines(part))
            yield ""
        else:
            raise VinsaError("Text must be a path, or a list of sentences (str) and files (Path).")


def read_corpus(text: Text) -> Corpus:
    """Literal `<s>` and `</s>` in the text are taken as the sentence boundaries that they mark."""
    if isinstance(text, Corpus):
        return text
    seen: dict[str, int] = defaultdict(count().__next__)
    line_end, blank_line = seen[END_WORD], seen[_BLANK_LINE]
    chunks = [np.array([blank_line], np.int32)]
    lines = text_lines(text)
    while batch := [line.strip() or _BLANK_LINE for line in islice(lines, _LINES_AT_ONCE)]:
        words = f" {END_WORD} ".join([*batch, ""]).split()
        chunks.append(np.fromiter(map(seen.__getitem__, words), np.int32, len(words)))
    spellings = [standard_spelling(word) for word in seen]
    vocabulary = Vocabulary(sorted(set(spellings) - {_BLANK_LINE, BEGIN_WORD, END_WORD}))
    renumbered = vocabulary.numbers(spellings)
    renumbered[[line_end, blank_line]] = END
    raw = np.concatenate(chunks)
    return Corpus(vocabulary, *_mark_sentences(renumbered[raw], np.flatnonzero(raw == blank_line)))


def read_nonempty_corpus(text: Text) -> Corpus:
    corpus = read_corpus(text)
    if not len(corpus.tokens):
        parts = text if isinstance(text, list | tuple) else [Path(text) if isinstance(text, str) else text]
        files = [os.fspath(part) for part in parts if isinstance(part, os.PathLike)]
        raise VinsaError(f"{', '.join(files) or 'The text'}: there are no words. Give one sentence a line.")
    return corpus


def _mark_sentences(tokens: np.ndarray, document_breaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Replace each run of boundary tokens between words by one `</s> <s>`."""
    is_word = tokens > END
    first_words = np.flatnonzero(is_word[1:] & ~is_word[:-1]) + 1
    lengths = np.flatnonzero(is_word[:-1] & ~is_word[1:]) + 1 - first_words
    ends = np.cumsum(lengths + 2)
    starts = ends - lengths - 2
    marked = np.full(int(lengths.sum()) + 2 * len(lengths), -1, np.int32)
    marked[starts], marked[ends - 1] = BEGIN, END
    marked[marked < 0] = tokens[is_word]
    first_sentences = np.unique(np.searchsorted(first_words, document_breaks))
    return marked, starts[first_sentences[first_sentences < len(starts)]]
