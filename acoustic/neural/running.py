"""What running any network takes: margins around a short clip, and finding the length of its frames."""

from collections.abc import Callable
from typing import Any

import numpy as np

from acoustic.model import ScoreModel, score_array

_SHORT_SECONDS = 1.0
_MARGIN_SECONDS = 0.3
_PROBE_SECONDS = 1.0, 3.4  # the difference is a whole number of frames of 10, 20, 30, 40, 60, 80, 120 or 160 ms


def scores_with_margins(model: ScoreModel, network: Callable[[np.ndarray], Any], samples: np.ndarray) -> np.ndarray:
    """Return a clip's scores, having put silence around a short one and dropped the frames of that silence.

    Networks learn from sentences, and miss a word that is cut as tightly as its audio.
    """
    if len(samples) >= _SHORT_SECONDS * model.sample_rate:
        return score_array(network(samples))
    frames = max(round(_MARGIN_SECONDS / model.frame_seconds), 1)
    level = samples.mean() if len(samples) else 0
    padded = np.pad(samples, round(frames * model.frame_seconds * model.sample_rate), constant_values=level)
    return score_array(network(padded))[frames:-frames]


def measured_frame_seconds(network: Callable[[np.ndarray], Any], sample_rate: int) -> float | None:
    """Return the length of a frame, from how the output grows with the audio. None means that it does not grow."""
    noise = np.random.default_rng(0).normal(0, 0.01, 4 * sample_rate).astype(np.float32)
    short, long = (np.shape(network(noise[: round(seconds * sample_rate)])) for seconds in _PROBE_SECONDS)
    extra_frames = max((more - less for less, more in zip(short, long, strict=True)), default=0)
    return round((_PROBE_SECONDS[1] - _PROBE_SECONDS[0]) / extra_frames, 9) if extra_frames > 0 else None
