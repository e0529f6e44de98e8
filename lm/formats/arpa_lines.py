"""Parsing and printing the n-gram lines of ARPA files, as bytes."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lm.ngram.listing import Listing
from vinsa_support.kernels.jit import cgutils, int64, intrinsic, kernel, subkernel, types, uint64

MAX_LOG = 99.0
MAX_LOG_PROBABILITY = 1e-3  # tools round 1 upward
_TAB, _NEWLINE, _SPACE, _PLUS, _MINUS, _POINT, _ZERO, _SMALL_E = b"\t\n +-.0e"
_POWERS = 10.0 ** np.arange(23)  # all exact, so a number is rounded once, as Python's `float` does it
_EXACT_DIGITS = 15
_PRINTED_DIGITS = 7
_LEAST_PRINTED = 1e-15
_NUMBER_BYTES = 26
_HASH_FACTOR = uint64(0x9E3779B97F4A7C15)


class Spellings(NamedTuple):
    letters: np.ndarray  # uint8: the words in UTF-8, end to end
    first: np.ndarray  # int64[word + 1]


_SLOT = np.dtype([("code", "u8"), ("number", "i4")])  # 1 + the word's number, so that 0 is empty
_COPIED = 16  # bytes at once


def spellings_of(words: Iterable[str]) -> Spellings:
    encoded = [word.encode(errors="surrogateescape") for word in words]
    return Spellings(np.frombuffer(b"".join([*encoded, bytes(_COPIED)]), np.uint8), np.cumsum([0, *map(len, encoded)]))


def word_table(numbers: Mapping[str, int]) -> np.ndarray | None:
    """Words are told apart by 64-bit hashes alone. None if two share one, which chance would hardly ever do."""
    text = np.frombuffer("".join(f"{word}\n" for word in numbers).encode(), np.uint8)
    table = np.zeros(2 << len(numbers).bit_length(), _SLOT)
    return table if _fill_table(text, np.array(list(numbers.values()), np.int32), table) else None


@subkernel
def _find_word(text: np.ndarray, place: int, table: np.ndarray) -> tuple[int, int, int]:
    """Return a word's slot or an empty one, its hash, and the place after it."""
    code = uint64(0)
    while text[uint64(place)] > _SPACE:
        code = (code ^ (code >> uint64(29)) ^ uint64(text[uint64(place)])) * _HASH_FACTOR
        place = place + 1
    slot = int64(code >> uint64(33)) & (len(table) - 1)
    while table[uint64(slot)].number and table[uint64(slot)].code != code:
        slot = (slot + 1) & (len(table) - 1)
    return uint64(slot), code, place


@kernel
def _fill_table(text: np.ndarray, numbers: np.ndarray, table: np.ndarray) -> bool:
    place = 0
    for number in numbers:
        slot, code, place = _find_word(text, place, table)
        if table[slot].number or text[place] != _NEWLINE:  # or it holds a control character
            return False
        table[slot].code = code
        table[slot].number = number + 1
        place = place + 1
    return True


@subkernel
def _read_digits(text: np.ndarray, place: int, value: int) -> tuple[int, int]:
    while _ZERO <= text[uint64(place)] <= _ZERO + 9:
        value = min(10 * value + text[uint64(place)] - _ZERO, 10**_EXACT_DIGITS)
        place = place + 1
    return value, place


@subkernel
def _read_number(text: np.ndarray, place: int) -> tuple[float, int]:
    """Return a number's value, or NaN for one that is not plain, and the place after it."""
    is_negative = text[place] == _MINUS
    exponent = 0
    digits, end = _read_digits(text, place + is_negative, 0)
    is_plain = end > place + is_negative
    if text[end] == _POINT:
        digits, after = _read_digits(text, end + 1, digits)
        exponent = end + 1 - after
        end = after
    if text[end] == _SMALL_E and (text[end + 1] == _MINUS or text[end + 1] == _PLUS):
        power, after = _read_digits(text, end + 2, 0)
        exponent += -power if text[end + 1] == _MINUS else power
        is_plain = is_plain and after > end + 2
        end = after
    if not (is_plain and text[end] <= _SPACE and digits < 10**_EXACT_DIGITS and -len(_POWERS) < exponent <= 0):
        return np.nan, end
    return (-digits if is_negative else digits) / _POWERS[-exponent], end


@subkernel
def _past_gap(text: np.ndarray, place: int) -> int:
    while text[uint64(place)] == _SPACE or text[uint64(place)] == _TAB:
        place += 1
    return place


@kernel
def parse_lines(text: np.ndarray, start: int, table: np.ndarray, rows: Listing, row: int) -> tuple[int, int]:
    """Fill `rows`, in log10, from `row` until a line is not plain. Returns the place and the row reached.

    The text must end in a line end.
    """
    while start < len(text) and row < len(rows.words):
        probability, place = _read_number(text, start)
        backoff = 0.0
        is_plain = probability < MAX_LOG_PROBABILITY
        for position in range(rows.words.shape[1]):
            slot, _, place = _find_word(text, _past_gap(text, place), table)
            rows.words[row, position] = table[slot].number - 1
            is_plain = is_plain and table[slot].number > 0
        place = _past_gap(text, place)
        if text[place] != _NEWLINE:
            backoff, place = _read_number(text, place)
            place = _past_gap(text, place)
        if not (is_plain and backoff < MAX_LOG and text[place] == _NEWLINE):
            break
        rows.log_probabilities[row] = probability
        rows.log_backoffs[row] = backoff
        start = place + 1
        row = row + 1
    return start, row


def printed_lines(rows: Listing, spellings: Spellings, with_backoffs: bool) -> str:
    """Return the lines for rows in log10, with each value to seven digits. None may reach 100 in size."""
    letters = np.diff(spellings.first).take(rows.words).sum()
    text = np.empty(letters + rows.words.size + 2 * _NUMBER_BYTES * len(rows.words) + _COPIED, np.uint8)
    return str(text[: _print_lines(rows, spellings, with_backoffs, text)].data, "utf-8", "surrogateescape")


@intrinsic(lambda source, start, target, place: np.copyto(target[place:][:_COPIED], source[start:][:_COPIED]))
def _copy(_: Any, source: Any, start: Any, target: Any, place: Any) -> Any:
    """Copy a fixed number of bytes, since a loop over a word's letters would mispredict its end."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        old, new = (
            builder.gep(context.make_array(signature.args[at])(context, builder, values[at]).data, [values[at + 1]])
            for at in (0, 2)
        )
        cgutils.raw_memcpy(builder, new, old, cgutils.intp_t(_COPIED), 1)
        return context.get_dummy_value()

    return types.none(source, types.intp, target, types.intp), generate


@subkernel
def _print_number(value: float, text: np.ndarray, place: int) -> int:
    size = abs(value)
    ten = uint64(10)
    if not size > _LEAST_PRINTED:
        text[place] = _ZERO
        return place + 1
    decimals = 5 + (size < 10) + (size < 1) + (size < 0.1) + (size < 0.01)
    while size * _POWERS[decimals] < _POWERS[_PRINTED_DIGITS - 1]:
        decimals += 1
    digits = uint64(size * _POWERS[decimals] + 0.5)
    text[place] = _MINUS
    length = max(_PRINTED_DIGITS + (digits >= _POWERS[_PRINTED_DIGITS]), decimals + 1)
    end = place + (value < 0) + length + 1
    text[end - 1 - decimals] = _POINT
    for index in range(length):
        text[uint64(end - 1 - index - (index >= decimals))] = uint64(_ZERO) + digits % ten
        digits //= ten
    while text[uint64(end - 1)] == _ZERO:
        end -= 1
    return end - (text[uint64(end - 1)] == _POINT)


@kernel
def _print_lines(rows: Listing, spellings: Spellings, with_backoffs: bool, text: np.ndarray) -> int:
    (letters, first) = spellings
    place = 0
    for row in range(len(rows.words)):
        place = _print_number(rows.log_probabilities[row], text, place)
        for position in range(rows.words.shape[1]):
            word = uint64(rows.words[row, position])
            text[uint64(place)] = _SPACE if position else _TAB
            start = first[word]
            length = first[word + uint64(1)] - first[word]
            for offset in range(0, length, _COPIED):
                _copy(letters, start + offset, text, place + 1 + offset)
            place += 1 + length
        if with_backoffs:
            text[place] = _TAB
            place = _print_number(rows.log_backoffs[row], text, place + 1)
        text[place] = _NEWLINE
        place = place + 1
    return place
