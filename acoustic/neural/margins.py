"""Silence around a short clip. Networks learn from sentences, and miss a word that is cut as tightly as its audio."""

from collections.abc import Callable
from typing import Any

import numpy as np

from acoustic.model import ScoreModel
from acoustic.scorers import score_array

_SHORT_SECONDS = 1.0
_MARGIN_SECONDS = 0.3


def scores_with_margins(model: ScoreModel, network: Callable[[np.ndarray], Any], samples: np.ndarray) -> np.ndarray:
    """The margins' own frames are dropped, so that times stay as they were."""
    if len(samples) >= _SHORT_SECONDS * model.sample_rate:
        return score_array(network(samples))
    frames = max(round(_MARGIN_SECONDS / model.frame_seconds), 1)
    level = samples.mean() if len(samples) else 0
    padded = np.pad(samples, round(frames * model.frame_seconds * model.sample_rate), constant_values=level)
    return score_array(network(padded))[frames:-frames]
