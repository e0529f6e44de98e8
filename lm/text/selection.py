"""Choosing a vocabulary, and what each size of it costs in out-of-vocabulary words."""

import os
import re
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np

from lm.text.corpus import Corpus, Text, read_nonempty_corpus
from lm.text.prose import as_spoken
from lm.text.stored import StoredCorpus
from lm.text.vocabulary import END, MISSING, UNKNOWN_WORD, Vocabulary, standard_spelling
from vinsa_support.errors import FileError, StrPath, require
from vinsa_support.files.text import read_entries
from vinsa_support.type_checks import checks_types

AnyCorpus = TypeVar("AnyCorpus", Corpus, StoredCorpus)

_FIELD = re.compile(r"(?:[^\s,;]|(?<=\d),(?=\d{3}))+|(?<!\S)[,;](?!\S)")
_NUMBER = re.compile(r"[-+]?[\d.,]*\d(e[-+]?\d+)?")
_PHONE = re.compile(
    r"(?:A[AEHOWXY]R?|[CDHSTZ]H|E[HRY]|I[HXY]|JH|NG|O[WY]|U[HW]|[DT][DSX]|[BDFGKLMNPRSTVWYZ])[012]?|SIL"
)
_MOST_PHONES = 300
_LONGEST_PHONE = 5  # characters


@checks_types
def select_vocabulary(
    text: Text, size: int | None = None, *, min_count: int = 1, layout: str | None = None, normalize: bool | None = None
) -> list[str]:
    """Return the commonest words, commonest first, and alphabetical among equals.

    Args:
        text: A file, or a list of sentences (str) and files (Path).
        size: The most words.
        min_count: The fewest times that each must occur.
        layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
        normalize: Turn the text into spoken words, or never. By default that is done if it is written.
    """
    text = as_spoken(text, normalize, layout)
    require(size is None or size >= 1, f"The vocabulary size must be at least 1, not {size}.")
    return commonest_words(read_nonempty_corpus(text), size, min_count)


def commonest_words(corpus: Corpus | StoredCorpus, size: int | None, min_count: int = 1) -> list[str]:
    counts = corpus.word_counts()
    ranked = (word for word in np.argsort(-counts, kind="stable").tolist() if word > END and counts[word] >= min_count)
    return [corpus.vocabulary.words[word] for word in ranked if word != corpus.vocabulary.unknown][:size]


@checks_types
def oov_curve(
    words: Sequence[str],
    text: Text,
    sizes: Iterable[int] | None = None,
    *,
    layout: str | None = None,
    normalize: bool | None = None,
) -> dict[int, float]:
    """Return the percentage of the text's words outside the first so many `words`; by default at 1, 2, 5, 10, ...

    Args:
        words: Commonest first.
        text: A file, or a list of sentences (str) and files (Path).
        sizes: The sizes of vocabulary to try.
        layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
        normalize: Turn the text into spoken words, or never. By default that is done if it is written.
    """
    text = as_spoken(text, normalize, layout)
    ranks = read_nonempty_corpus(text).numbered_by(Vocabulary(words))
    ranks = ranks[(ranks > END) | (ranks == MISSING)]
    covered = np.cumsum(np.bincount(ranks[ranks > END] - END, minlength=len(words) + 1))
    if sizes is None:
        steps = [digit * 10**power for power in range(2, 9) for digit in (1, 2, 5)]
        sizes = [*(size for size in steps if size < len(words)), len(words)]
    return {size: float(100 - 100 * covered[min(size, len(words))] / len(ranks)) for size in sizes}


def read_word_list(source: StrPath | Iterable[str]) -> list[str]:
    """Return every word of a list. In a file, a word's count, index or pronunciation is no word."""
    if not isinstance(source, str | os.PathLike):
        return [standard_spelling(word) for entry in source for word in entry.split()]
    rows = [_FIELD.findall(line) for line in read_entries(source) if not line.startswith(("##", ";;"))]
    rows = [row for row in rows if row]
    if not rows:
        raise FileError(source, "it lists no words", "Give one word a line")
    if all(len(row) == 2 and row[0].isdigit() for row in rows) and not all(row[1].isdigit() for row in rows):
        rows = [row[1:] for row in rows]  # as `uniq -c` counts them
    elif _is_dictionary(rows):
        rows = [[re.sub(r"(?<=.)\(\d+\)$", "", row[0])] for row in rows]
    words = []
    for first, *others in rows:
        words.append(first)
        if not all(map(_NUMBER.fullmatch, others)):
            words += others
    return list(map(standard_spelling, words))


def _is_dictionary(rows: list[list[str]]) -> bool:
    """Return whether phones follow the words. They look like CMUdict's, or else the same few come again and again."""
    later = [field for row in rows for field in row[1:] if field != "=" and not _NUMBER.fullmatch(field)]
    if not later or 2 * sum(len(row) > 1 for row in rows) <= len(rows):
        return False
    distinct = len(set(later))
    are_long = len(later) > 2 * len(rows) and all(len(field) <= _LONGEST_PHONE for field in later)
    name_one_word_each = 4 * len({row[0] for row in rows}) > 3 * len(rows)
    if all(map(_PHONE.fullmatch, later)):
        return True
    return are_long and name_one_word_each and distinct <= _MOST_PHONES and len(later) > 3 * distinct


def restrict(corpus: AnyCorpus, words: Iterable[str] | None, open_vocabulary: bool) -> AnyCorpus:
    """Apply a vocabulary. In an open vocabulary other words become `<unk>`; in a closed one they are left out."""
    if words is None and not open_vocabulary:
        return corpus
    chosen = set(corpus.vocabulary if words is None else words)
    if open_vocabulary:
        chosen.add(UNKNOWN_WORD)
    return corpus.with_vocabulary(Vocabulary(sorted(chosen)))
