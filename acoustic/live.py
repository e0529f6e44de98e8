"""Features of audio as it arrives, with a running mean in place of the utterance's."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from acoustic.features import Features, Framer, FrontEnd

_LOUD_DECIBELS = 12.0  # above the floor, which is the quietest frame of late
_FLOOR_FRAMES = 500
_STEADY_FRAMES = 50  # speech does not keep one level for this long
_SPEECH_SHARE = 0.8  # of the frames in a typical utterance's mean; a live stream may be mostly silence
_MEMORY_FRAMES = 1500
_WARM_UP_FRAMES = 200  # of speech, heard before the first mean is trusted
_LEAD_IN_FRAMES = 50


class LiveFeatures:
    """Holds frames back until their deltas are known, and at first until there is speech enough for a mean."""

    def __init__(self, front_end: FrontEnd, pause_frames: int) -> None:
        self._front_end, self._pause_frames = front_end, pause_frames
        self._framer, self._analyse = Framer(front_end), front_end.new_analyser()
        width = front_end.coefficients
        self._held, self._blank = np.zeros((0, width), np.float32), np.zeros(0, bool)  # blank frames have no cepstra
        self._context = np.zeros((0, width), np.float32)  # the last cepstra released
        self._levels = np.zeros(0)  # decibels of recent frames; NaN where blank
        self._sums = np.zeros((2, width + 1))  # of quiet and of loud frames released, with their count last
        self._warm = False

    @property
    def quiet_frames(self) -> int:
        """How long it is since the last loud frame. A steady noise is not loud, even if it has only just begun."""
        loud, latest_first = np.flatnonzero(self._loud()), self._levels[::-1]
        spread = np.fmax.accumulate(latest_first) - np.fmin.accumulate(latest_first)
        steady = int(np.count_nonzero(~(spread > _LOUD_DECIBELS)))
        quiet = len(self._levels) - 1 - int(loud[-1]) if len(loud) else len(self._levels)
        return max(quiet, steady * (steady >= _STEADY_FRAMES))

    def push(self, samples: np.ndarray, last: bool = False) -> Features:
        for span in (self._framer.take(samples), *([self._framer.rest()] if last else [])):
            if len(span):
                self._hold(span)
        loud = self._loud()[len(self._levels) - len(self._blank) :]
        paused = self.quiet_frames >= self._pause_frames
        self._warm |= self._sums[1, -1] + loud.sum() >= _WARM_UP_FRAMES
        if last or self._warm or (paused and loud.any()) or len(loud) >= _FLOOR_FRAMES:
            return self._release(len(loud) - self._front_end.DELTA_REACH * (not last), loud)
        return self._release((int(loud.argmax()) if loud.any() else len(loud)) - _LEAD_IN_FRAMES, loud)

    def _hold(self, span: np.ndarray) -> None:
        cepstra, blank = self._analyse(span)
        frames = sliding_window_view(span, self._front_end.window_samples)[:: self._front_end.step_samples]
        levels = np.where(blank, np.nan, 10 * np.log10(np.square(frames).mean(axis=1) + 1))
        self._held, self._blank = np.concatenate([self._held, cepstra]), np.append(self._blank, blank)
        self._levels = np.append(self._levels, levels)[-max(_FLOOR_FRAMES, self._pause_frames, len(self._blank)) :]

    def _loud(self) -> np.ndarray:
        return np.asarray(self._levels > np.nanmin(self._levels, initial=np.inf) + _LOUD_DECIBELS)

    def _release(self, frames: int, loud: np.ndarray) -> Features:
        front_end = self._front_end
        blank, loud = self._blank[: max(frames, 0)], loud[~self._blank]
        count, vectors = int((~blank).sum()), np.zeros((len(blank), 3 * front_end.coefficients), np.float32)
        if count:
            mean = _blended_mean(self._sums + _sums(self._held, loud)) * front_end.remove_mean
            vectors[~blank] = front_end.with_deltas(np.concatenate([self._context, self._held]) - mean)[
                len(self._context) :
            ][:count]
            self._sums += _sums(self._held[:count], loud[:count])
            self._sums *= np.minimum(_MEMORY_FRAMES / np.maximum(self._sums[:, -1:], 1), 1)
            self._context = np.concatenate([self._context, self._held[:count]])[-front_end.DELTA_REACH :]
        self._held, self._blank = self._held[count:], self._blank[len(blank) :]
        return Features(vectors, blank)


def _sums(cepstra: np.ndarray, loud: np.ndarray) -> np.ndarray:
    return np.array([np.append(cepstra[own].sum(axis=0, dtype=np.float64), own.sum()) for own in (~loud, loud)])


def _blended_mean(sums: np.ndarray) -> np.ndarray:
    shares = np.array([1 - _SPEECH_SHARE, _SPEECH_SHARE]) * (sums[:, -1] > 0)
    return np.asarray(shares @ (sums[:, :-1] / np.maximum(sums[:, -1:], 1e-9)) / shares.sum())
