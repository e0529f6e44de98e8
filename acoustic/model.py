"""The one interface that every acoustic model answers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from acoustic.hmm import HmmSet


class ScoreModel(ABC):
    """All that recognition knows of an acoustic model. To write your own, set the first three and define `score`.

    `CtcModel` is the case for CTC, and has tokens in place of `hmms`.

    Attributes:
        sample_rate: The rate of the audio that it takes.
        frame_seconds: The time from one row of scores to the next.
        hmms: Its phones, their HMMs, and the column that scores each state.
        noises: Filler words other than silence, with the numbers of their phones.
        dictionary: The file of its pronunciations, if CMUdict does not serve.
        search_settings: The fields of `SearchOptions` whose defaults do not suit its scores, with values that do.
    """

    sample_rate: int
    frame_seconds: float
    hmms: HmmSet
    noises: Mapping[str, Sequence[int]] = MappingProxyType({})
    dictionary: Path | None = None
    search_settings: Mapping[str, float] = MappingProxyType({})

    @abstractmethod
    def score(self, samples: np.ndarray) -> Any:
        """Turn up to 30 s of mono `float32` samples in -1..1 into natural-log likelihoods, `[frames, hmms.columns]`.

        Return an array, a tensor, or an iterator of such blocks. It may be called from several threads at once.

        Args:
            samples: Mono `float32` samples in -1..1.
        """


def score_array(scores: Any) -> np.ndarray:
    """Return an array or a tensor as an array, without any batch axis of one. Nothing is checked or copied."""
    try:
        array = np.asarray(scores.detach().cpu().float() if hasattr(scores, "detach") else scores)
    except (TypeError, ValueError):
        return np.array(None)
    return array.reshape(-1, array.shape[2]) if array.ndim == 3 and 1 in array.shape[:2] and array.size else array
