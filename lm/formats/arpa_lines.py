"""Parsing and printing the n-gram lines of ARPA files, as bytes."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from lm.ngram.listing import Listing
from vinsa_support.jit import int64, kernel, subkernel, uint64

MAX_LOG = 99.0
MAX_LOG_PROBABILITY = 1e-3  # tools round 1 upward
_TAB, _NEWLINE, _SPACE, _PLUS, _MINUS, _POINT, _ZERO, _SMALL_E = b"\t\n +-.0e"
_POWERS = 10.0 ** np.arange(23)  # all exact, so a number is rounded once, as Python's `float` does it
_EXACT_DIGITS, _PRINTED_DIGITS, _MOST_DECIMALS = 15, 7, 21
_NUMBER_BYTES = _MOST_DECIMALS + 5
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)
_UNKNOWN = -1


class Spellings(NamedTuple):
    letters: np.ndarray  # uint8: the words in UTF-8, end to end
    first: np.ndarray  # int64[word + 1]


class WordTable(NamedTuple):
    spellings: Spellings
    numbers: np.ndarray  # int32[spelling]
    slots: np.ndarray  # int32: 1 + a spelling, or 0


def spellings_of(words: Iterable[str]) -> Spellings:
    encoded = [word.encode(errors="surrogateescape") for word in words]
    return Spellings(np.frombuffer(b"".join(encoded), np.uint8), np.cumsum([0, *map(len, encoded)]))


def word_table(numbers: Mapping[str, int]) -> WordTable:
    slots = np.zeros(4 << len(numbers).bit_length(), np.int32)
    _fill_slots(table := WordTable(spellings_of(numbers), np.array(list(numbers.values()), np.int32), slots))
    return table


@subkernel
def _hashed(code: int, letter: int) -> int:
    return (code + uint64(letter)) * _HASH_FACTOR  # type: ignore[return-value]


@kernel
def _fill_slots(table: WordTable) -> None:
    letters, first = table.spellings
    for spelling in range(len(table.numbers)):
        code = uint64(0)
        for place in range(first[spelling], first[spelling + 1]):
            code = _hashed(code, letters[place])
        slot = int64(code >> uint64(33))
        while table.slots[slot & (len(table.slots) - 1)]:
            slot += 1
        table.slots[slot & (len(table.slots) - 1)] = spelling + 1


@subkernel
def _read_word(text: np.ndarray, start: int, table: WordTable) -> tuple[int, int]:
    """Its number, and the place after it."""
    (letters, first), code, end = table.spellings, uint64(0), start
    while text[uint64(end)] > _SPACE:
        code, end = _hashed(code, text[uint64(end)]), end + 1
    slot = int64(code >> uint64(33)) & (len(table.slots) - 1)
    while table.slots[uint64(slot)]:
        spelling = table.slots[uint64(slot)] - 1
        known, matched = first[uint64(spelling)], start
        if first[uint64(spelling + 1)] - known == end - start:
            while matched < end and letters[uint64(known + matched - start)] == text[uint64(matched)]:
                matched += 1
            if matched == end:
                return int64(table.numbers[uint64(spelling)]), end
        slot = (slot + 1) & (len(table.slots) - 1)
    return _UNKNOWN, end


@subkernel
def _read_digits(text: np.ndarray, place: int, value: int) -> tuple[int, int]:
    while _ZERO <= text[uint64(place)] <= _ZERO + 9:
        value, place = min(10 * value + text[uint64(place)] - _ZERO, 10**_EXACT_DIGITS), place + 1
    return value, place


@subkernel
def _read_number(text: np.ndarray, place: int) -> tuple[float, int]:
    """Its value, or NaN for one that is not plain; and the place after it."""
    is_negative, exponent = text[place] == _MINUS, 0
    digits, end = _read_digits(text, place + is_negative, 0)
    is_plain = end > place + is_negative
    if text[end] == _POINT:
        digits, after = _read_digits(text, end + 1, digits)
        exponent, end = end + 1 - after, after
    if text[end] == _SMALL_E and (text[end + 1] == _MINUS or text[end + 1] == _PLUS):
        power, after = _read_digits(text, end + 2, 0)
        exponent += -power if text[end + 1] == _MINUS else power
        is_plain, end = is_plain and after > end + 2, after
    if not (is_plain and text[end] <= _SPACE and digits < 10**_EXACT_DIGITS and -len(_POWERS) < exponent <= 0):
        return np.nan, end
    return (-digits if is_negative else digits) / _POWERS[-exponent], end


@subkernel
def _past_gap(text: np.ndarray, place: int) -> int:
    while text[uint64(place)] == _SPACE or text[uint64(place)] == _TAB:
        place += 1
    return place


@kernel
def parse_lines(text: np.ndarray, start: int, table: WordTable, rows: Listing, row: int) -> tuple[int, int]:
    """Fill `rows`, in log10, from `row` until a line is not plain. Returns the place and the row reached.

    The text must end in a line end.
    """
    while start < len(text) and row < len(rows.words):
        probability, place = _read_number(text, start)
        backoff, is_plain = 0.0, probability < MAX_LOG_PROBABILITY
        for position in range(rows.words.shape[1]):
            word, place = _read_word(text, _past_gap(text, place), table)
            rows.words[row, position], is_plain = word, is_plain and word != _UNKNOWN
        place = _past_gap(text, place)
        if text[place] != _NEWLINE:
            backoff, place = _read_number(text, place)
            place = _past_gap(text, place)
        if not (is_plain and backoff < MAX_LOG and text[place] == _NEWLINE):
            break
        rows.log_probabilities[row], rows.log_backoffs[row] = probability, backoff
        start, row = place + 1, row + 1
    return start, row


def printed_lines(rows: Listing, spellings: Spellings, with_backoffs: bool) -> bytes:
    """Of rows in log10, each value to seven digits."""
    letters = np.diff(spellings.first).take(rows.words).sum()
    text = np.empty(letters + rows.words.size + 2 * _NUMBER_BYTES * len(rows.words), np.uint8)
    return text[: _print_lines(rows, spellings, with_backoffs, text)].tobytes()


@subkernel
def _print_number(value: float, text: np.ndarray, place: int) -> int:
    decimals = 0
    while decimals < _MOST_DECIMALS and abs(value) * _POWERS[decimals] < _POWERS[_PRINTED_DIGITS - 1]:
        decimals += 1 if value else _MOST_DECIMALS
    digits, ten = uint64(abs(value) * _POWERS[decimals] + 0.5), uint64(10)
    decimals, length = decimals if digits else 0, 1
    while decimals and not digits % ten:
        digits, decimals = digits // ten, decimals - 1
    while digits >= _POWERS[length] or length <= decimals:
        length += 1
    text[place] = _MINUS
    end = place + (value < 0 and digits > 0) + length + (decimals > 0)
    text[end - 1 - decimals] = _POINT
    for index in range(length):
        text[uint64(end - 1 - index - (0 < decimals <= index))] = uint64(_ZERO) + digits % ten
        digits //= ten
    return end


@kernel
def _print_lines(rows: Listing, spellings: Spellings, with_backoffs: bool, text: np.ndarray) -> int:
    (letters, first), place = spellings, 0
    for row in range(len(rows.words)):
        place = _print_number(rows.log_probabilities[row], text, place)
        for position in range(rows.words.shape[1]):
            word, text[uint64(place)] = uint64(rows.words[row, position]), _SPACE if position else _TAB
            source, stop, place = first[word], first[word + uint64(1)], place + 1
            while source < stop:
                text[uint64(place)], place, source = letters[uint64(source)], place + 1, source + 1
        if with_backoffs:
            text[place] = _TAB
            place = _print_number(rows.log_backoffs[row], text, place + 1)
        text[place], place = _NEWLINE, place + 1
    return place
