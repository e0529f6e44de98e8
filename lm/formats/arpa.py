"""ARPA files: read leniently, written in the strict form that every tool loads."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from lm.formats.arpa_lines import (
    MAX_LOG,
    MAX_LOG_PROBABILITY,
    parse_lines,
    printed_lines,
    spellings_of,
    word_table,
)
from lm.ngram.assembling import Assembler
from lm.ngram.listing import Listing
from lm.ngram.trie import BackoffModel
from lm.options import MAX_ORDER
from lm.text.vocabulary import BEGIN, BEGIN_WORD, END, END_WORD, HTK_MARKS, Vocabulary, standard_spelling
from vinsa_support.errors import FileError, StrPath, excerpt
from vinsa_support.files.text import read_blocks, write_text

_LN10 = math.log(10)
_LOG_ZERO = -99.0
_COUNT = re.compile(r"ngram\s+(\d{1,9})\s*=\s*(\d{1,18})", re.IGNORECASE)
_LINES_AT_ONCE = 1 << 15
_COMPLETE_COPY = "Get a complete copy"


class _Lines(Iterator[tuple[int, str]]):
    """Gives the lines that are not blank one by one, and lets a kernel take runs of plain ones in between."""

    def __init__(self, path: StrPath) -> None:
        self._blocks = read_blocks(path, keep_invisible=True)
        self._text = b""
        self._place = 0
        self.number = 0
        self.heading = ""  # the line that ended the last section

    def __next__(self) -> tuple[int, str]:
        while True:
            while self._place == len(self._text):
                self._text = next(self._blocks)[1].encode()
                self._place = 0
            start = self._place
            self._place = self._text.index(b"\n", self._place) + 1
            self.number += 1
            # Only ASCII spaces part the fields, as in KenLM: a word may hold any other, or be one.
            if (line := self._text[start : self._place].strip().decode()) and not line.isspace():
                return self.number, line

    def parse_plain(self, table: np.ndarray, rows: Listing, row: int) -> int:
        """Parse lines in the plain form, and return the row reached."""
        self._place, reached = parse_lines(np.frombuffer(self._text, np.uint8), self._place, table, rows, row)
        self.number += reached - row
        return reached


class _Numbers(dict[str, int]):
    """Numbers words as they come. One with no unigram gets probability 0 by itself."""

    def __init__(self) -> None:
        super().__init__({BEGIN_WORD: BEGIN, END_WORD: END})
        self.words = [BEGIN_WORD, END_WORD]

    def __missing__(self, word: str) -> int:
        standard = HTK_MARKS.get(word) or standard_spelling(word)
        if standard != word:
            self[word] = self[standard]
        else:
            self[word] = len(self.words)
            self.words.append(word)
        return self[word]


def read_arpa(path: StrPath) -> BackoffModel:
    lines = _Lines(path)
    counts, lines.heading = _read_header(path, lines)
    numbers = _Numbers()
    unigrams = [_new_rows(0, 1), *_read_section(path, lines, 1, counts[0], numbers)]
    assembler = Assembler()
    for order, declared in enumerate(counts[1:], 2):
        assembler.add_order(_read_section(path, lines, order, declared, numbers))
    if lines.heading.lower() != "\\end\\":
        problem = f"expected \\end\\, found {excerpt(lines.heading)}"
        raise FileError(path, problem, "Correct the header's counts", lines.number)
    if not counts[0]:
        raise FileError(path, "the model has no words", "Train it again on some text", lines.number)
    return assembler.model(Vocabulary(numbers.words), Listing(*map(np.concatenate, zip(*unigrams, strict=True))))


def _read_header(path: StrPath, lines: Iterator[tuple[int, str]]) -> tuple[list[int], str]:
    """Return the counts and the line after them. Prose may come first, and may quote a header."""
    counts: list[int] | None = None
    number = 0
    for number, line in lines:
        if line.strip() in ("iARPA", "qARPA") and counts is None:
            problem = f"this is IRSTLM's {line.strip()}, whose numbers are not yet the model's probabilities"
            raise FileError(path, problem, "Convert it to ARPA first: compile-lm --text=yes FILE OUT.arpa", number)
        if line.strip().lower() == "\\data\\":
            counts = []
        elif counts is not None and (match := _COUNT.fullmatch(line.strip())):
            if int(match[1]) > MAX_ORDER:
                raise FileError(path, f"the order is above {MAX_ORDER}", "Use a lower order", number)
            if int(match[1]) != len(counts) + 1:
                raise FileError(path, "the counts are out of order", "List them from 1 upward", number)
            counts.append(int(match[2]))
        elif counts and line.startswith("\\"):
            return counts, line.strip()
        elif not line.startswith("#"):
            counts = None
    if counts is not None:
        raise FileError(path, "the file is cut short in its header", _COMPLETE_COPY, number)
    remedy = "Give an ARPA, Sphinx binary or Vinsa model; to make one from text, run `vinsa lm train`"
    raise FileError(path, "not a language model: there is no \\data\\ line followed by counts", remedy)


def _read_section(path: StrPath, lines: _Lines, order: int, declared: int, numbers: _Numbers) -> Iterator[Listing]:
    """Yield the n-grams of one order, a part at a time."""
    if lines.heading.lower() != f"\\{order}-grams:":
        if declared:
            problem = f"expected \\{order}-grams:, found {excerpt(lines.heading)}"
            raise FileError(path, problem, _COMPLETE_COPY, lines.number)
        return
    count = 0
    for words, probabilities, backoffs in _read_rows(path, lines, order, numbers):
        count += len(words)
        yield Listing(words, _natural_logs(probabilities), _natural_logs(backoffs))
    if count != declared:
        problem = f"the header declares {declared:,} {order}-grams, but {count:,} are listed"
        raise FileError(path, problem, "Correct the header, or get a complete copy", lines.number)


def _read_rows(path: StrPath, lines: _Lines, order: int, numbers: _Numbers) -> Iterator[Listing]:
    """Yield the rows up to the next heading, in log10."""
    rows = _new_rows(_LINES_AT_ONCE, order)
    row = 0
    table = word_table(numbers) if order > 1 else None
    for number, line in lines:
        if line[0] == "\\":
            lines.heading = line.strip()
            yield Listing(*(column[:row] for column in rows))
            return
        if line[0] == "#":
            continue
        if row == _LINES_AT_ONCE:
            yield rows
            rows = _new_rows(_LINES_AT_ONCE, order)
            row = 0
        fields = line.split() if line.isascii() else _fields(line, order, numbers)
        try:
            probability = float(fields[0])
            backoff = float(fields[-1]) if len(fields) == order + 2 else 0.0
            if not (order < len(fields) <= order + 2 and probability < MAX_LOG_PROBABILITY and backoff < MAX_LOG):
                raise ValueError(line)
        except (ValueError, IndexError):
            remedy = f"Each line needs a log10 probability of at most 0, {order} word(s) and an optional backoff"
            raise FileError(path, f"cannot read the {order}-gram {excerpt(line)}", remedy, number) from None
        rows.words[row] = [numbers[word] for word in fields[1 : order + 1]]
        rows.log_probabilities[row] = probability
        rows.log_backoffs[row] = backoff
        row = row + 1 if table is None else lines.parse_plain(table, rows, row + 1)
    raise FileError(path, f"the file is cut short in its {order}-grams", _COMPLETE_COPY, lines.number)


def _new_rows(count: int, order: int) -> Listing:
    return Listing(np.empty((count, order), np.int32), np.empty(count), np.empty(count))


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


def _natural_logs(logs: np.ndarray) -> np.ndarray:
    logs[logs <= _LOG_ZERO] = -np.inf
    return np.multiply(logs, _LN10, out=logs)


def write_arpa(
    path: StrPath, vocabulary: Vocabulary, counts: Sequence[int], sections: Iterable[Iterable[Listing]]
) -> None:
    """Write an ARPA file. Each order's section comes a part at a time."""
    spellings = spellings_of(vocabulary)
    lacks_bigrams = len(counts) == 1  # KenLM refuses a file without that section
    with write_text(path) as file:
        file.write("\\data\\\n")
        file.writelines(f"ngram {order}={count}\n" for order, count in enumerate(counts, 1))
        if lacks_bigrams:
            file.write("ngram 2=0\n")
        for order, section in enumerate(sections, 1):
            file.write(f"\n\\{order}-grams:\n")
            for part in section:
                for start in range(0, len(part.words), _LINES_AT_ONCE):
                    rows = _in_log10(*(column[start : start + _LINES_AT_ONCE] for column in part))
                    file.write(printed_lines(rows, spellings, order < len(counts)))
        if lacks_bigrams:
            file.write("\n\\2-grams:\n")
        file.write("\n\\end\\\n")


def _in_log10(words: np.ndarray, probabilities: np.ndarray, backoffs: np.ndarray) -> Listing:
    probabilities, backoffs = (np.divide(logs, _LN10, dtype=np.float64) for logs in (probabilities, backoffs))
    return Listing(words, np.clip(probabilities, _LOG_ZERO, 0), np.clip(backoffs, _LOG_ZERO, MAX_LOG))
