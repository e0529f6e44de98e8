"""The flat arrays of a finite-state language model, as kernels take them."""

from typing import NamedTuple

import numpy as np

from lm.text.vocabulary import BEGIN
from vinsa_support.files.store import read_only

NULL_WORD = -1
NO_STATE = -1
_MAX_WEIGHT = 1e4
_CHECK_CHUNK = 1 << 16  # keeps the checks' temporaries in cache


class Arcs(NamedTuple):
    """State s owns arcs `first[s]` to `first[s + 1]`, sorted by word. Weights are natural logs.

    A state may have several arcs for one word. Its arc for `</s>` is its final weight. It has at most
    one backoff, and any further null transitions as arcs for NULL_WORD, which sort first. Every null
    transition leads to a state with a lower number, so there are no null cycles.
    State 0 is where a model starts afresh after a word that it does not know.
    """

    first: np.ndarray  # int32[state + 1]
    word: np.ndarray  # int32[arc]
    weight: np.ndarray  # float32[arc]
    target: np.ndarray  # int32[arc]
    backoff: np.ndarray  # int32[state], or NO_STATE
    backoff_weight: np.ndarray  # float32[state]

    def frozen(self) -> "Arcs":
        dtypes = np.int32, np.int32, np.float32, np.int32, np.int32, np.float32
        return Arcs(*(read_only(array, dtype) for array, dtype in zip(self, dtypes, strict=True)))

    def sources(self) -> np.ndarray:
        """Return the state that each arc leaves."""
        return np.repeat(np.arange(len(self.backoff), dtype=np.int32), np.diff(self.first))

    def leaving(self, state: int) -> list[tuple[int, float, int]]:
        """Return the word, weight and target of each transition that a path may take from a state, the backoff last."""
        leaving = slice(self.first[state], self.first[state + 1])
        found = list(
            zip(self.word[leaving].tolist(), self.weight[leaving].tolist(), self.target[leaving].tolist(), strict=True)
        )
        if self.backoff[state] != NO_STATE:
            found.append((NULL_WORD, float(self.backoff_weight[state]), int(self.backoff[state])))
        return [(word, weight, target) for word, weight, target in found if word != BEGIN and weight > -np.inf]


def sorted_arcs(
    source: np.ndarray,
    word: np.ndarray,
    weight: np.ndarray,
    target: np.ndarray,
    backoff: np.ndarray,
    backoff_weight: np.ndarray,
) -> Arcs:
    """Build `Arcs` from arcs in any order."""
    order = np.argsort((np.asarray(source, np.int64) << 32) + word, kind="stable")
    first = np.concatenate([[0], np.cumsum(np.bincount(source, minlength=len(backoff)))])
    return Arcs(first, word[order], weight[order], target[order], backoff, backoff_weight).frozen()


def find_fault(arcs: Arcs, words: int) -> str | None:
    """Say why a kernel could not safely trust these arrays, if it could not."""
    states = len(arcs.backoff)
    count = len(arcs.word)
    sizes = [states + 1, count, count, count, states, states]
    if not states or any(array.shape != (size,) for array, size in zip(arcs, sizes, strict=True)):
        return "its arrays differ in size"
    if arcs.first[0] != 0 or arcs.first[-1] != count:
        return "its states do not cover its arcs"
    offsets = np.arange(_CHECK_CHUNK, dtype=np.int32)
    for start in range(0, states, _CHECK_CHUNK):
        first = arcs.first[start : start + _CHECK_CHUNK + 1]
        backoff = arcs.backoff[start : start + _CHECK_CHUNK]
        if (first[1:] < first[:-1]).any():
            return "its states' arcs overlap"
        if backoff.min() < NO_STATE or (backoff - offsets[: len(backoff)]).max() >= start:
            return "a backoff does not lead to an earlier state"
    least_word = arcs.word.min(initial=0)
    if least_word < NULL_WORD or arcs.word.max(initial=0) >= words:
        return "an arc's word is not in the vocabulary"
    if arcs.target.view(np.uint32).max(initial=0) >= states:
        return "an arc leads to a state that does not exist"
    if not (arcs.weight.max(initial=0) < _MAX_WEIGHT and arcs.backoff_weight.max() < _MAX_WEIGHT):
        return "a weight is far too large or not a number"
    if least_word == NULL_WORD and (arcs.target >= arcs.sources())[arcs.word == NULL_WORD].any():
        return "a null transition does not lead to an earlier state"
    return None
