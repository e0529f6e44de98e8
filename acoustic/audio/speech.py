"""Where the speech is, by its loudness."""

import numpy as np

STEP_SECONDS = 0.01
_LOUD_DECIBELS = 12.0  # above the floor, which is the quietest frame of late
_FLOOR_FRAMES = 500
_STEADY_FRAMES = 50  # speech does not keep one level for this long


class Loudness:
    """The levels of a stream's latest frames."""

    def __init__(self, rate: int, memory_frames: int = _FLOOR_FRAMES) -> None:
        self._step, self._memory = round(rate * STEP_SECONDS), max(memory_frames, _FLOOR_FRAMES)
        self._pending, self._levels = np.zeros(0, np.float32), np.zeros(0)  # NaN for digital silence

    def push(self, samples: np.ndarray) -> None:
        pending = np.concatenate([self._pending, samples])
        whole = len(pending) // self._step * self._step
        power = np.square(np.diff(pending[:whole].reshape(-1, self._step))).mean(axis=1)
        levels = np.where(power > 0, 10 * np.log10(power + 1), np.nan)
        self._pending, self._levels = pending[whole:], np.append(self._levels, levels)[-self._memory :]

    def loud(self, frames: int | None = None) -> np.ndarray:
        """For each of the latest frames."""
        loud = self._levels > np.nanmin(self._levels, initial=np.inf) + _LOUD_DECIBELS
        return np.asarray(loud) if frames is None else np.append(np.zeros(frames, bool), loud)[len(loud) :]

    @property
    def quiet_seconds(self) -> float:
        """How long it is since the last loud frame. A steady noise is not loud, even if it has only just begun."""
        loud, latest_first = np.flatnonzero(self.loud()), self._levels[::-1]
        spread = np.fmax.accumulate(latest_first) - np.fmin.accumulate(latest_first)
        steady = int(np.count_nonzero(~(spread > _LOUD_DECIBELS)))
        quiet = len(self._levels) - 1 - int(loud[-1]) if len(loud) else len(self._levels)
        return STEP_SECONDS * max(quiet, steady * (steady >= _STEADY_FRAMES))
