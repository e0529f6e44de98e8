"""The few CTC tokens that are worth trying in a frame. Only this step's cost grows with the number of tokens."""

from typing import NamedTuple

import numpy as np

from acoustic.neural.tokens import MAY, MUST
from decoder.search.workspace import Record
from vinsa_support.kernels.jit import float32, int64, subkernel
from vinsa_support.kernels.simd import LANES, add, at_least_bits, largest_lane, load, lowest_bit, maximum, splat

CANDIDATE = np.dtype([("token", "i4"), ("score", "f4")])
RIVALS = 4
# What the model alone says of a frame.
GREEDY = np.dtype(
    [
        ("token", "i4"),  # the best one
        ("last_label", "i4"),  # the latest best token that was not the blank
        ("opens_word", "i4"),  # whether greedy decoding must start a word here
        ("blank_score", "f4"),
        ("rival_count", "i4"),
        ("rivals", "i4", (RIVALS,)),  # the best tokens besides the blank
        ("rival_scores", "f4", (RIVALS,)),
    ]
)


class Spellings(NamedTuple):
    """`Tokens.meanings` as arrays, with one more token that ends the utterance."""

    opens: np.ndarray  # uint8[token]: NEVER, MAY or MUST
    first_byte: np.ndarray  # int32[token + 1]
    spelled: np.ndarray  # uint8
    next_opens: np.ndarray  # uint8[token]: the same for the token after it, which overrules that one's unless it is MAY
    letters: np.ndarray  # float32[token]: how many it spells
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
def opens_after(spellings: Spellings, previous: int, label: int) -> int:
    """Return whether a label starts a word when it follows another: NEVER, MAY or MUST."""
    if spellings.next_opens[previous] == MAY or label == len(spellings.barred):
        return int64(spellings.opens[label])
    return int64(spellings.next_opens[previous])


@subkernel
def note_greedy(
    spellings: Spellings, listed: np.ndarray, count: int, blank_score: float, before: Record, greedy: Record
) -> None:
    """Fill in a frame's record, given that of the frame `before` it."""
    is_label = count > 0 and listed[0].score > blank_score
    greedy.token = listed[0].token if is_label else spellings.blank
    greedy.last_label = greedy.token if is_label else before.last_label
    is_new = is_label and greedy.token != before.token
    greedy.opens_word = is_new and opens_after(spellings, before.last_label, greedy.token) == MUST
    greedy.blank_score = blank_score
    greedy.rival_count = min(count, RIVALS)
    for index in range(greedy.rival_count):
        greedy.rivals[index] = listed[index].token
        greedy.rival_scores[index] = listed[index].score
