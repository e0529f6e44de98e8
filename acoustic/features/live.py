"""Features of audio as it arrives, with a running mean in place of the utterance's."""

import numpy as np

from acoustic.audio.speech import Loudness
from acoustic.features.front_end import Features, Framer, FrontEnd

_MOST_HELD_FRAMES = 500
_PAUSE_SECONDS = 0.3
_SPEECH_SHARE = 0.8  # of the frames in a typical utterance's mean; a live stream may be mostly silence
_MEMORY_FRAMES = 1500
_WARM_UP_FRAMES = 200  # of speech, heard before the first mean is trusted
_LEAD_IN_FRAMES = 50


class LiveFeatures:
    """Holds frames back until their deltas are known, and at first until there is speech enough for a mean."""

    def __init__(self, front_end: FrontEnd) -> None:
        self._front_end, self._loudness = front_end, Loudness(front_end.sample_rate)
        self._framer, self._analyse = Framer(front_end), front_end.new_analyser()
        width = front_end.coefficients
        self._held, self._dropout = np.zeros((0, width), np.float32), np.zeros(0, bool)  # dropouts have no cepstra
        self._context = np.zeros((0, width), np.float32)  # the last cepstra released
        self._sums = np.zeros((2, width + 1))  # of quiet and of loud frames released, with their count last
        self._warm = False

    def push(self, samples: np.ndarray, last: bool = False) -> Features:
        self._loudness.push(samples)
        for span in (self._framer.take(samples), *([self._framer.rest()] if last else [])):
            if len(span):
                cepstra, dropout = self._analyse(span)
                self._held, self._dropout = np.concatenate([self._held, cepstra]), np.append(self._dropout, dropout)
        loud = self._loudness.loud(len(self._dropout))
        paused = self._loudness.quiet_seconds >= _PAUSE_SECONDS
        self._warm |= self._sums[1, -1] + loud.sum() >= _WARM_UP_FRAMES
        if last or self._warm or (paused and loud.any()) or len(loud) >= _MOST_HELD_FRAMES:
            return self._release(len(loud) - self._front_end.DELTA_REACH * (not last), loud)
        return self._release((int(loud.argmax()) if loud.any() else len(loud)) - _LEAD_IN_FRAMES, loud)

    def _release(self, frames: int, loud: np.ndarray) -> Features:
        front_end = self._front_end
        dropout, loud = self._dropout[: max(frames, 0)], loud[~self._dropout]
        count, vectors = int((~dropout).sum()), np.zeros((len(dropout), 3 * front_end.coefficients), np.float32)
        if count:
            mean = _blended_mean(self._sums + _sums(self._held, loud)) * front_end.remove_mean
            vectors[~dropout] = front_end.with_deltas(np.concatenate([self._context, self._held]) - mean)[
                len(self._context) :
            ][:count]
            self._sums += _sums(self._held[:count], loud[:count])
            self._sums *= np.minimum(_MEMORY_FRAMES / np.maximum(self._sums[:, -1:], 1), 1)
            self._context = np.concatenate([self._context, self._held[:count]])[-front_end.DELTA_REACH :]
        self._held, self._dropout = self._held[count:], self._dropout[len(dropout) :]
        return Features(vectors, dropout)


def _sums(cepstra: np.ndarray, loud: np.ndarray) -> np.ndarray:
    return np.array([np.append(cepstra[own].sum(axis=0, dtype=np.float64), own.sum()) for own in (~loud, loud)])


def _blended_mean(sums: np.ndarray) -> np.ndarray:
    shares = np.array([1 - _SPEECH_SHARE, _SPEECH_SHARE]) * (sums[:, -1] > 0)
    return np.asarray(shares @ (sums[:, :-1] / np.maximum(sums[:, -1:], 1e-9)) / shares.sum())
