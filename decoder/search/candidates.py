"""The few CTC tokens that are worth trying in a frame. Only this step's cost grows with the number of tokens."""

from typing import NamedTuple

import numpy as np

from acoustic.neural.tokens import MUST
from decoder.search.workspace import Record
from vinsa_support.jit import float32, int64, subkernel
from vinsa_support.simd import LANES, add, at_least_bits, largest_lane, load, lowest_bit, maximum, splat

CANDIDATE = np.dtype([("token", "i4"), ("score", "f4")])
# What a greedy decoder would say of a frame; and what it would say if it could not start a word there.
GREEDY = np.dtype([("token", "i4"), ("inner_token", "i4")])


class Spellings(NamedTuple):
    """`Tokens.meanings` as arrays, with one more token that ends the utterance."""

    opens: np.ndarray  # uint8[token]: NEVER, MAY or MUST
    first_byte: np.ndarray  # int32[token + 1]
    spelled: np.ndarray  # uint8
    letters_cost: np.ndarray  # float32[token], within a word that the LM lacks
    barred: np.ndarray  # float32[token]: -inf for the blank and for special tokens, else 0
    blank: int


@subkernel
def best_score(spellings: Spellings, row: np.ndarray) -> float:
    whole = len(row) // LANES * LANES
    lanes = splat(-np.inf)
    best = float32(row[spellings.blank])
    for start in range(0, whole, LANES):
        lanes = maximum(add(load(row, start), load(spellings.barred, start)), lanes)
    for token in range(whole, len(row)):
        best = max(best, row[token] + spellings.barred[token])
    return max(best, largest_lane(lanes), float32(-1e30))


@subkernel
def list_candidates(spellings: Spellings, row: np.ndarray, peak: float, width: float, listed: np.ndarray) -> int:
    """List the tokens within `width` of the `peak`, best first and as many as fit, with scores relative to it."""
    whole = len(row) // LANES * LANES
    count = 0
    least = float32(peak - width)
    for start in range(0, whole, LANES):
        near = at_least_bits(add(load(row, start), load(spellings.barred, start)), splat(least))
        while near:
            token = start + lowest_bit(near)
            count = _insert(listed, count, token, row[token] - peak)
            near &= near - np.uint64(1)
        if count == len(listed):
            least = peak + listed[count - 1].score
    for token in range(whole, len(row)):
        if row[token] + spellings.barred[token] >= least:
            count = _insert(listed, count, token, row[token] - peak)
    return count


@subkernel
def _insert(listed: np.ndarray, count: int, token: int, score: float) -> int:
    place = count
    while place and listed[place - 1].score < score:
        if place < len(listed):
            listed[place] = listed[place - 1]
        place -= 1
    if place < len(listed):
        listed[place].token = token
        listed[place].score = score
    return int64(min(count + 1, len(listed)))


@subkernel
def note_greedy(spellings: Spellings, listed: np.ndarray, count: int, blank_score: float, greedy: Record) -> None:
    greedy.token = greedy.inner_token = spellings.blank
    for index in range(count - 1, -1, -1):
        if listed[index].score > blank_score:
            greedy.token = listed[index].token
            if spellings.opens[listed[index].token] != MUST:
                greedy.inner_token = listed[index].token
