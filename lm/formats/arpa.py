"""ARPA files: read leniently, written in the strict form that every tool loads."""

import math
import re
from array import array
from collections.abc import Iterator
from typing import TextIO

import numpy as np

from lm.building.options import MAX_ORDER
from lm.ngram.listing import Listing, from_listings
from lm.ngram.trie import BackoffModel, ngram_words
from lm.text.vocabulary import BEGIN, BEGIN_WORD, END, END_WORD, Vocabulary, standard_spelling
from vinsa_support.errors import FileError, StrPath, excerpt
from vinsa_support.text import read_lines, write_text

_LN10 = math.log(10)
_LOG_ZERO = -99.0
_MAX_LOG = 99.0
_MAX_LOG_PROBABILITY = 1e-3  # tools round 1 upward
_COUNT = re.compile(r"ngram\s+(\d{1,9})\s*=\s*(\d{1,18})", re.IGNORECASE)
_LINES_AT_ONCE = 1 << 16
_COMPLETE_COPY = "Get a complete copy"


class _Numbers(dict[str, int]):
    """Numbers words as they come. One with no unigram gets probability 0 by itself."""

    def __init__(self) -> None:
        super().__init__({BEGIN_WORD: BEGIN, END_WORD: END})
        self.words = [BEGIN_WORD, END_WORD]

    def __missing__(self, word: str) -> int:
        if standard_spelling(word) != word:
            self[word] = self[standard_spelling(word)]
        else:
            self[word] = len(self.words)
            self.words.append(word)
        return self[word]


def read_arpa(path: StrPath) -> BackoffModel:
    # Only ASCII spaces part the fields, as in KenLM: a word may hold any other, or be one.
    raw = read_lines(path, strip=False, keep_invisible=True)
    lines = ((number, line.strip(" \t\r\f\v")) for number, line in raw if line and not line.isspace())
    counts, (number, line) = _read_header(path, lines)
    numbers, listings = _Numbers(), []
    for order, declared in enumerate(counts, 1):
        if line.strip().lower() == f"\\{order}-grams:":
            listing, (number, line) = _read_section(path, lines, order, numbers, number)
        elif declared:
            raise FileError(path, f"expected \\{order}-grams:, found {excerpt(line)}", _COMPLETE_COPY, number)
        else:
            listing = Listing(np.zeros((0, order), np.int32), np.zeros(0), np.zeros(0))
        if len(listing.words) != declared:
            problem = f"the header declares {declared:,} {order}-grams, but {len(listing.words):,} are listed"
            raise FileError(path, problem, "Correct the header, or get a complete copy", number)
        listings.append(listing)
    if line.strip().lower() != "\\end\\":
        raise FileError(path, f"expected \\end\\, found {excerpt(line)}", "Correct the header's counts", number)
    if not counts[0]:
        raise FileError(path, "the model has no words", "Train it again on some text", number)
    return from_listings(Vocabulary(numbers.words), listings)


def _read_header(path: StrPath, lines: Iterator[tuple[int, str]]) -> tuple[list[int], tuple[int, str]]:
    """Return the counts and the line after them. Prose may come first, and may quote a header."""
    counts: list[int] | None = None
    number = 0
    for number, line in lines:
        if line.strip().lower() == "\\data\\":
            counts = []
        elif counts is not None and (match := _COUNT.fullmatch(line.strip())):
            if int(match[1]) > MAX_ORDER:
                raise FileError(path, f"the order is above {MAX_ORDER}", "Use a lower order", number)
            if int(match[1]) != len(counts) + 1:
                raise FileError(path, "the counts are out of order", "List them from 1 upward", number)
            counts.append(int(match[2]))
        elif counts and line.startswith("\\"):
            return counts, (number, line)
        elif not line.startswith("#"):
            counts = None
    if counts is not None:
        raise FileError(path, "the file is cut short in its header", _COMPLETE_COPY, number)
    remedy = "Give an ARPA, Sphinx binary or Vinsa model; to make one from text, run `vinsa lm train`"
    raise FileError(path, "not a language model: there is no \\data\\ line followed by counts", remedy)


def _read_section(
    path: StrPath, lines: Iterator[tuple[int, str]], order: int, numbers: _Numbers, number: int
) -> tuple[Listing, tuple[int, str]]:
    """Return the n-grams of one order and the line after them."""
    words, probabilities, backoffs = array("i"), array("d"), array("d")
    for number, line in lines:
        if line[0] == "\\":
            listed = np.frombuffer(words, np.int32).reshape(-1, order)
            return Listing(listed, _natural_logs(probabilities), _natural_logs(backoffs)), (number, line)
        fields = line.split() if line.isascii() else _fields(line, order, numbers)
        try:
            probability = float(fields[0])
            backoff = float(fields[-1]) if len(fields) == order + 2 else 0.0
            if not (order < len(fields) <= order + 2 and probability < _MAX_LOG_PROBABILITY and backoff < _MAX_LOG):
                raise ValueError(line)
        except ValueError:
            if line[0] == "#":
                continue
            remedy = f"Each line needs a log10 probability of at most 0, {order} word(s) and an optional backoff"
            raise FileError(path, f"cannot read the {order}-gram {excerpt(line)}", remedy, number) from None
        probabilities.append(probability)
        backoffs.append(backoff)
        words.extend(map(numbers.__getitem__, fields[1 : order + 1]))
    raise FileError(path, f"the file is cut short in its {order}-grams", _COMPLETE_COPY, number)


def _fields(line: str, order: int, numbers: _Numbers) -> list[str]:
    """A word processor may have put other spaces between the fields, which shows in their number or their words."""
    fields = re.split(r"[ \t]+", line)
    odd = [field for field in fields if field.split() != [field]]
    are_words = odd and fields[0] not in odd and (order == 1 or all(field in numbers for field in odd))
    return (
        fields
        if are_words and order < len(fields) <= order + 2 and set(odd) <= set(fields[1 : order + 1])
        else line.split()
    )


def _natural_logs(logs: "array[float]") -> np.ndarray:
    values = np.frombuffer(logs, np.float64)
    return np.where(values > _LOG_ZERO, values, -np.inf) * _LN10


def write_arpa(model: BackoffModel, path: StrPath) -> None:
    counts = [len(level.word) for level in model.levels]
    counts += [0] * (len(counts) == 1)  # KenLM refuses a model without a bigram section
    with write_text(path) as file:
        file.write("\\data\\\n")
        file.writelines(f"ngram {order}={count}\n" for order, count in enumerate(counts, 1))
        for order, count in enumerate(counts, 1):
            file.write(f"\n\\{order}-grams:\n")
            if count:
                _write_section(file, model, order)
        file.write("\n\\end\\\n")


def _write_section(file: TextIO, model: BackoffModel, order: int) -> None:
    spellings = np.array(model.vocabulary.words, object)
    probabilities, backoffs = model.log_probabilities[order - 1], model.log_backoffs[order - 1]
    has_backoffs = order < len(model.levels)
    layout = "%.7g\t" + " ".join(["%s"] * order) + ("\t%.7g\n" if has_backoffs else "\n")
    for start in range(0, len(probabilities), _LINES_AT_ONCE):
        chunk = slice(start, start + _LINES_AT_ONCE)
        columns = [np.clip(probabilities[chunk] / _LN10, _LOG_ZERO, 0)]
        columns += list(spellings[ngram_words(model.levels[:order], chunk).T])
        columns += [np.maximum(backoffs[chunk] / _LN10, _LOG_ZERO)] * has_backoffs
        file.write(layout * len(columns[0]) % tuple(np.column_stack(columns).ravel()))
