"""Noticing when the mean of two channels is the wrong thing to decode."""

import numpy as np

_CANCELLED = 0.3  # of the energy that unrelated channels would sum to
_STEP_SECONDS = 0.1
_APART = 100.0  # the ratio of energies at which a sound belongs to one channel
_LEAST_ENERGY = 1e-5  # 50 dB below full scale
_LEAST_STEPS = 5


def cancels(block: np.ndarray) -> bool:
    """Return whether one channel is the other with its sign reversed, as a miswired cable leaves them."""
    changes = np.diff(np.nan_to_num(block, nan=0, posinf=0, neginf=0).astype(np.float64), axis=0)
    return len(changes) > 100 and bool(np.square(changes.sum(axis=1)).sum() < _CANCELLED * np.square(changes).sum())


class Turns:
    """Counts the moments at which only one of two channels sounds."""

    def __init__(self, rate: int) -> None:
        self._step = round(_STEP_SECONDS * rate)
        self._alone = np.zeros(2, int)

    def add(self, block: np.ndarray) -> None:
        energies = block[: len(block) // self._step * self._step].reshape(-1, self._step, 2).var(axis=1)
        self._alone += ((energies > _LEAST_ENERGY) & (energies > _APART * energies[:, ::-1])).sum(axis=0)

    @property
    def are_taken(self) -> bool:
        """Whether each channel has sounded alone for a while, as in a call with a speaker on each."""
        return bool(self._alone.min() >= _LEAST_STEPS)
