"""What a front end gives the scorer, and the steps that front ends share."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np


class Features(NamedTuple):
    vectors: np.ndarray  # float32[frames, dimensions]
    blank: np.ndarray  # bool[frames]: digital silence, which no model has seen. These vectors are zero.


class FrontEnd(Protocol):
    @property
    def sample_rate(self) -> int: ...

    @property
    def frame_seconds(self) -> float: ...

    def features(self, blocks: Iterable[np.ndarray]) -> Features:
        """Turn blocks of samples on the int16 scale into features. Block sizes change nothing."""
        ...


def with_deltas(cepstra: np.ndarray) -> np.ndarray:
    """Append c[t+2] - c[t-2] and its difference between t+1 and t-1, repeating the edge frames."""
    if not len(cepstra):
        return np.zeros((0, 3 * cepstra.shape[1]), cepstra.dtype)
    padded = np.pad(cepstra, ((3, 3), (0, 0)), mode="edge")
    deltas = padded[4:] - padded[:-4]
    return np.hstack([cepstra, deltas[1:-1], deltas[2:] - deltas[:-2]])
