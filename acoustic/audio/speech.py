"""Where the speech is: the one notion of it, for files and streams. It goes by levels, in decibels each 10 ms."""

import numpy as np

STEP_SECONDS = 0.01
STEADY_STEPS = 100  # speech never keeps one level for this long
_LEAST_STEADY_STEPS = 15  # a word that is cut out tightly may keep one level for less
_STEADY_DECIBELS = 6.0
_SMOOTHED_STEPS = 5
_ABOVE_FLOOR, _BELOW_PEAK, _SHARE_OF_RANGE = 8.0, 32.0, 0.35  # speech clears all three
_MEMORY_STEPS = 500
_LEVEL_HZ = 4000  # summing samples down to this rate, and differencing, leaves the band where speech is strongest


def levels_of(samples: np.ndarray, rate: int) -> np.ndarray:
    step = round(rate * STEP_SECONDS)
    group = max(rate // _LEVEL_HZ, 1)
    frames = samples[: len(samples) // step * step].reshape(-1, step)[:, : step // group * group]
    changes = np.diff(sum(frames[:, offset::group] for offset in range(group)) / group)
    return np.asarray(10 * np.log10(np.square(changes).mean(axis=1) + 0.1))


def speech_steps(levels: np.ndarray) -> np.ndarray:
    """Return the steps that stand out from the rest. In a recording that is all one level, that is all of them."""
    if not len(levels):
        return np.zeros(0, bool)
    smooth = _smoothed(levels)
    floor, peak = np.sort(smooth)[[len(levels) // 20, len(levels) - 1 - len(levels) // 100]]
    least = max(floor + _ABOVE_FLOOR, peak - _BELOW_PEAK, floor + _SHARE_OF_RANGE * (peak - floor))
    return np.asarray(smooth > min(least, peak - _STEADY_DECIBELS))


def background_of(levels: np.ndarray) -> float:
    return float(np.partition(levels, len(levels) // 5)[len(levels) // 5]) if len(levels) else 0.0


def steady_steps(levels: np.ndarray, length: int = STEADY_STEPS) -> np.ndarray:
    """Return the steps within a stretch of one level: silence, hiss or hum, however loud.

    A clip shorter than the stretch is steady only if all of it is.
    """
    length = min(length, max(len(levels), _LEAST_STEADY_STEPS))
    if len(levels) < length:
        return np.zeros(len(levels), bool)
    highest = lowest = _smoothed(levels)
    covered = 1
    while (shift := min(covered, length - covered)) > 0:  # each round doubles the stretch that they cover
        highest = np.maximum(highest[shift:], highest[:-shift])
        lowest = np.minimum(lowest[shift:], lowest[:-shift])
        covered += shift
    is_steady = highest - lowest < _STEADY_DECIBELS
    return np.asarray(np.convolve(is_steady, np.ones(length)) > 0)


def distance_to(chosen: np.ndarray) -> np.ndarray:
    """Return how far each step is from the nearest chosen one."""
    index = np.arange(len(chosen))
    far = 1 << 40
    before = np.maximum.accumulate(np.where(chosen, index, -far))
    after = np.minimum.accumulate(np.where(chosen, index, far)[::-1])[::-1]
    return np.asarray(np.minimum(index - before, after - index))


def _smoothed(levels: np.ndarray) -> np.ndarray:
    reach = _SMOOTHED_STEPS // 2
    padded = np.concatenate([[levels[0]] * reach, levels, [levels[-1]] * reach])
    return np.convolve(padded, np.full(_SMOOTHED_STEPS, 1 / _SMOOTHED_STEPS), "valid")


class Loudness:
    """The levels of a stream's latest audio."""

    memory_seconds = _MEMORY_STEPS * STEP_SECONDS

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._pending = np.zeros(0, np.float32)
        self._levels = np.zeros(0)

    def push(self, samples: np.ndarray) -> None:
        pending = np.concatenate([self._pending, samples])
        levels = levels_of(pending, self._rate)
        self._pending = pending[len(levels) * round(self._rate * STEP_SECONDS) :]
        self._levels = np.append(self._levels, levels)[-_MEMORY_STEPS:]

    def prominences(self, steps: int) -> np.ndarray:
        """Return how far the latest steps stand above the background."""
        return np.asarray(self._levels[len(self._levels) - steps :] - background_of(self._levels))

    @property
    def steady_seconds(self) -> float:
        """The seconds for which the level has now stayed the same."""
        latest_first = _smoothed(self._levels)[::-1] if len(self._levels) else self._levels
        spread = np.maximum.accumulate(latest_first) - np.minimum.accumulate(latest_first)
        return STEP_SECONDS * int(np.count_nonzero(spread < _STEADY_DECIBELS))

    @property
    def quiet_seconds(self) -> float:
        """How long it is since the last speech. A steady noise is none, even if it has only just begun."""
        since_speech = STEP_SECONDS * int(np.append(speech_steps(self._levels)[::-1], True).argmax())
        steady = self.steady_seconds
        if steady >= self.memory_seconds:
            return np.inf
        return max(since_speech, steady) if steady >= STEADY_STEPS * STEP_SECONDS / 2 else since_speech
