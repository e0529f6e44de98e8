"""Which HMM models a phone in its context: all that the search knows of an acoustic model."""

from dataclasses import dataclass

import numpy as np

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
