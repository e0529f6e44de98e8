"""Which HMM models a phone in its context: all that the search knows of an acoustic model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vinsa_support.errors import require

# Positions of a phone in its word. FIRST and LAST are bits, so a word's only phone has both.
INSIDE, FIRST, LAST, ONLY = range(4)
MAX_PHONES = 200
MAX_HMM_STATES = 8


@dataclass(frozen=True, eq=False)
class HmmSet:
    """Left-to-right HMMs of equal length. A state may repeat, move on or skip one state.

    .    _     _     _
    .   / v   / v   / v
    --> (0)-->(1)-->(2)--> exit
    """

    phones: tuple[str, ...]
    silence: int  # a phone
    lookup: np.ndarray  # int32[position, phone, left phone, right phone] -> HMM
    base_phone: np.ndarray  # int32[HMM]
    states: np.ndarray  # int32[HMM, state] -> tied state, a column of the scores
    matrix: np.ndarray  # int32[HMM] -> index into `transitions`
    transitions: np.ndarray  # float32[matrix, from state, to state or exit], natural logs

    @classmethod
    def context_free(cls, phones: Sequence[str], silence: str, *, states: int = 1, stay: float = 0.5) -> "HmmSet":
        """Return one HMM for each phone. Its state j is scored by column `phone x states + j`, and repeats with `stay`.

        Args:
            phones: Their names.
            silence: The name of the one that is silence.
            states: The number of states in each HMM.
            stay: The probability that a state repeats.
        """
        require(silence in phones, f"The silence {silence!r} must be one of the phones.")
        require(len(phones) <= MAX_PHONES, f"There are {len(phones)} phones, and {MAX_PHONES} is the most.")
        require(1 <= states <= MAX_HMM_STATES, f"An HMM has 1 to {MAX_HMM_STATES} states, not {states}.")
        require(0 < stay < 1, f"The probability of staying must lie between 0 and 1, not {stay}.")
        numbers = np.arange(len(phones), dtype=np.int32)
        state = np.arange(states)
        lookup = np.zeros((4, *[len(phones)] * 3), np.int32) + numbers[:, None, None]
        columns = np.arange(len(phones) * states, dtype=np.int32).reshape(-1, states)
        transitions = np.full((len(phones), states, states + 1), -np.inf, np.float32)
        transitions[:, state, state], transitions[:, state, state + 1] = np.log([stay, 1 - stay])
        return cls(tuple(phones), list(phones).index(silence), lookup, numbers, columns, numbers, transitions)

    @property
    def columns(self) -> int:
        """How many scores a frame has."""
        return int(self.states.max()) + 1

    def is_consistent(self) -> bool:
        """Return whether a kernel may trust its shapes and indices."""
        indices = self.lookup, self.base_phone, self.states, self.matrix
        if not all(isinstance(array, np.ndarray) and array.dtype.kind == "i" and array.size for array in indices):
            return False
        phones = len(self.phones)
        count = len(self.states)
        length = self.states.shape[-1]
        stops = count, phones, 1 << 24, min(len(self.transitions), 1 << 16)
        return bool(
            0 <= self.silence < phones <= MAX_PHONES
            and self.states.ndim == 2
            and length <= MAX_HMM_STATES
            and self.lookup.shape == (4, phones, phones, phones)
            and self.base_phone.shape == self.matrix.shape == (count,)
            and np.shape(self.transitions)[1:] == (length, length + 1)
            and np.max(self.transitions) <= 0
            and all(array.min() >= 0 and array.max() < stop for array, stop in zip(indices, stops, strict=True))
        )
