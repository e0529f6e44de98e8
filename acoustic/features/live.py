"""Features of audio as it arrives, with the mean of the latest speech in place of the utterance's."""

import numpy as np

from acoustic.audio.segments import offset_of
from acoustic.audio.speech import Loudness
from acoustic.features.front_end import Features, Framer
from acoustic.features.normalizer import Channel, Normalizer

_MEMORY_FRAMES = 1500
_WARM_UP_FRAMES = 170  # that count in a mean, heard before the first one is trusted
_MOST_HELD_FRAMES = 500
_PAUSE_SECONDS = 0.3
_FRESH_SHARE = 0.05  # of the remembered frames, at which the mean is taken again


class LiveFeatures:
    """Holds frames back until their deltas are known, and at first until there is speech enough for a mean."""

    def __init__(self, normalizer: Normalizer, prompt: bool = False) -> None:
        """With `prompt`, frames do not wait for a mean."""
        self._normalizer = normalizer
        front_end = normalizer.front_end
        self._framer = Framer(front_end)
        self._analyse = front_end.new_analyser()
        self._loudness = Loudness(front_end.sample_rate)
        self._offset = np.float32(0)
        self._recent = np.zeros((0, len(front_end.cosines)))  # the bands of the latest frames, dropouts apart
        self._held = np.zeros(0, bool)  # for each frame not yet released, whether it is a dropout
        self._channel: Channel | None = None
        self._fresh = 0
        self._warm = prompt

    def push(self, samples: np.ndarray, last: bool = False) -> Features:
        front_end = self._normalizer.front_end
        offset = offset_of(samples)
        if len(samples) and abs(offset - self._offset) > samples.std():
            self._offset = offset
        self._loudness.push(samples)
        for span in (self._framer.take(samples - self._offset), *([self._framer.rest()] if last else [])):
            if len(span):
                bands, dropout = self._analyse(span)
                self._recent = np.concatenate([self._recent[-_MEMORY_FRAMES:], bands])
                self._held = np.append(self._held, dropout)
                self._fresh = self._fresh + len(bands)
        if not self._warm and len(self._recent):
            enough = self._normalizer.counted(self._recent).sum() >= _WARM_UP_FRAMES
            self._warm = bool(enough and self._loudness.quiet_seconds < _PAUSE_SECONDS)
        ready = self._warm or len(self._held) >= _MOST_HELD_FRAMES or self._loudness.quiet_seconds >= _PAUSE_SECONDS
        if last:
            return self._release(len(self._held))
        return self._release(max(len(self._held) - front_end.DELTA_REACH, 0) if ready else 0)

    def _release(self, frames: int) -> Features:
        front_end = self._normalizer.front_end
        dropout = self._held[:frames]
        vectors = np.zeros((frames, front_end.dimensions), np.float32)
        waiting = int((~self._held).sum())
        self._held = self._held[frames:]
        if dropout.all():
            return Features(vectors, dropout)
        if self._channel is None or self._fresh >= _FRESH_SHARE * len(self._recent):
            self._channel = self._normalizer.channel(self._recent)
            self._fresh = 0
        computed = self._normalizer.vectors(self._recent[-waiting - front_end.DELTA_REACH :], self._channel)
        vectors[~dropout] = computed[-waiting:][: int((~dropout).sum())]
        return Features(vectors, dropout, self._channel.passband)
