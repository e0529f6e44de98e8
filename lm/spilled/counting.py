"""Counting the n-grams that start with a range of words, and keeping them on disk, sorted."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lm.ngram.discounts import counts_of_counts
from lm.ngram.trie import ngram_keys
from lm.text.stored import StoredCorpus
from lm.text.vocabulary import BEGIN, END, MISSING


@dataclass(frozen=True)
class Shard:
    """At each level its n-grams lie together in the whole model, with their contexts. Its arrays are:

    context, word: as in a `Level`, counting from the shard's first n-gram
    kept: whether the count passes the cut-off
    adjusted: Kneser-Ney's count, which below the top order is of the words that come before
    extended: for each n-gram one word longer at the front, in order, the n-gram here that it ends in
    """

    folder: Path
    first: int
    stop: int

    def save(self, level: int, **arrays: np.ndarray) -> None:
        for name, array in arrays.items():
            with self._path(level, name).open("wb") as file:
                file.write(array.astype(_TYPES[name], copy=False).data)

    def load(self, level: int, name: str, start: int = 0, stop: int | None = None) -> np.ndarray:
        kind = np.dtype(_TYPES[name])
        return np.fromfile(
            self._path(level, name), kind, -1 if stop is None else stop - start, "", start * kind.itemsize
        )

    def _path(self, level: int, name: str) -> Path:
        return self.folder / f"{self.first}-{level}-{name}"


_TYPES = {"kept": "?", "passed_probability": "f8", "weight": "f4", "backoff_weight": "f4"} | dict.fromkeys(
    ["context", "word", "adjusted", "extended", "passed_state", "target", "backoff", "children"], "i4"
)


class Summary(NamedTuple):
    """Of one level of a shard."""

    ngrams: int  # that are kept
    contexts: int  # that those have: the states of the level below
    counts_of_counts: np.ndarray  # of the adjusted counts
    cuts: np.ndarray  # where `extended` passes from one shard's n-grams to the next's


def count_shard(corpus: StoredCorpus, least: Sequence[int], firsts: np.ndarray, shard: Shard) -> list[Summary]:
    """`least` has the cut-off of each order, and `firsts` every shard's first word and then the vocabulary's size."""
    before, *columns = _windows(corpus, shard, len(least))
    ngram = columns.pop(0) - shard.first
    word = np.arange(shard.first, shard.stop)
    context = np.zeros(len(word), np.int32)
    summaries = []
    for level, least_count in enumerate(least):
        if level:
            goes_on = columns[0] != MISSING
            keys = ngram_keys(ngram[goes_on], columns.pop(0)[goes_on])
            order = np.argsort(keys)
            keys = keys[order]
            order = np.flatnonzero(goes_on)[order]
            before = before[order]
            columns = [column[order] for column in columns]
            is_new = _is_new(keys)
            context = (keys[is_new] >> 32).astype(np.int32)
            word = keys[is_new].astype(np.int32)
            ngram = np.cumsum(is_new, dtype=np.int32) - 1
            del keys, order
        counts = np.bincount(ngram, minlength=len(word)) * (word != BEGIN)
        preceded = before != MISSING
        longer = np.sort(ngram_keys(before[preceded], ngram[preceded]) if columns else np.zeros(0, np.int64))
        longer = longer[_is_new(longer)]
        extended = longer.astype(np.int32)
        predecessors = np.bincount(extended, minlength=len(word))
        adjusted = np.where(predecessors > 0, predecessors, counts)
        kept = counts >= least_count
        shard.save(level, context=context, word=word, kept=kept, adjusted=adjusted, extended=extended)
        contexts = np.count_nonzero(_is_new(context[kept]))
        cuts = np.searchsorted(longer, firsts << 32)
        summaries.append(Summary(int(kept.sum()), int(contexts), counts_of_counts(adjusted), cuts))
    return summaries


def _is_new(ordered: np.ndarray) -> np.ndarray:
    is_new = np.ones(len(ordered), bool)
    is_new[1:] = ordered[1:] != ordered[:-1]
    return is_new


def _windows(corpus: StoredCorpus, shard: Shard, order: int) -> list[np.ndarray]:
    """Return the word before, the word and those after, for each occurrence of the shard's words.

    MISSING past the sentence.
    """
    size = corpus.token_counts()[shard.first : shard.stop].sum()
    filled = 0
    columns = [np.empty(size, np.int32) for _ in range(order + 1)]
    for tokens in corpus.blocks():
        places = np.flatnonzero((tokens >= shard.first) & (tokens < shard.stop))
        for offset, column in enumerate(columns, -1):
            words = tokens.take(places + offset, mode="wrap")  # a block starts with <s> and ends with </s>
            if offset:
                words[words == (BEGIN if offset > 0 else END)] = MISSING
            column[filled : filled + len(places)] = words
        filled += len(places)
    return columns
