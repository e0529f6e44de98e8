"""A text that is too long to hold in memory, as numbers on disk."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from lm.text.corpus import Corpus, Text, TokenReader, no_words
from lm.text.vocabulary import BEGIN, MISSING, Vocabulary


@dataclass(frozen=True, eq=False)
class StoredCorpus:
    """It answers what the choice of vocabulary asks of a `Corpus`."""

    vocabulary: Vocabulary
    files: list[Path]  # each holds the tokens of whole sentences
    renumbered: np.ndarray  # from the numbers in those
    occurrences: np.ndarray  # of each number in those

    def blocks(self) -> Iterator[np.ndarray]:
        for path in self.files:
            yield self.renumbered.take(np.load(path))

    def token_counts(self) -> np.ndarray:
        known = self.renumbered != MISSING
        return np.bincount(self.renumbered[known], self.occurrences[known], len(self.vocabulary)).astype(np.int64)

    def word_counts(self) -> np.ndarray:
        counts = self.token_counts()
        counts[BEGIN] = 0
        return counts

    def with_vocabulary(self, vocabulary: Vocabulary) -> "StoredCorpus":
        numbers = np.append(vocabulary.numbers(self.vocabulary.words), np.int32(MISSING))[self.renumbered]
        numbers[numbers == MISSING] = vocabulary.unknown
        return StoredCorpus(vocabulary, self.files, numbers, self.occurrences)


def read_within(text: Text, most_tokens: int, folder: Path) -> Corpus | StoredCorpus:
    """Read a text into memory, or into a folder. The folder is made only if the text is longer than that."""
    reader = TokenReader(text)
    held = []
    tokens = 0
    for block in reader.blocks:
        held.append(block)
        if (tokens := tokens + len(block)) > most_tokens:
            corpus: Corpus | StoredCorpus = _stored(reader, chain(_emptying(held), reader.blocks), folder)
            break
    else:
        corpus = reader.corpus(held)
    if len(corpus.vocabulary) == 2:
        raise no_words(text)
    return corpus


def _emptying(held: list[np.ndarray]) -> Iterator[np.ndarray]:
    while held:
        yield held.pop(0)


def _stored(reader: TokenReader, blocks: Iterable[np.ndarray], folder: Path) -> StoredCorpus:
    folder.mkdir(parents=True, exist_ok=True)
    files: list[Path] = []
    for block in blocks:
        files.append(folder / f"text-{len(files)}.npy")
        np.save(files[-1], block)
    vocabulary, _ = reader.numbering
    occurrences = np.zeros(len(vocabulary), np.int64)
    for path in files:
        tokens = reader.corpus([np.load(path)]).tokens
        np.save(path, tokens)
        np.add.at(occurrences, tokens, 1)
    return StoredCorpus(vocabulary, files, np.arange(len(vocabulary), dtype=np.int32), occurrences)
