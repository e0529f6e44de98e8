"""From log energies to features: taking out the channel's mean, and filling in the bands that a telephone lacks."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from acoustic.audio.reading import warn_of_missing_band
from acoustic.audio.speech import distance_to, speech_steps
from acoustic.features.front_end import Features, FrontEnd, Passband

_DECIBELS = 10 / np.log(10)
# The mean log spectrum of read speech with its pauses, as hertz and decibels.
_TYPICAL_SPECTRUM = np.array([(200, 6), (470, 0), (950, -11), (1250, -14), (3100, -16), (3800, -18), (6200, -27)]).T
_PAUSE_SHARE = 0.4  # the most of a mean that is not speech, as in the sentences that models are trained on
_PAUSE_DEPTH = 18.0  # decibels below the speech. Pauses that noise has raised above this count as if they were there.
_TYPICAL_FRAMES, _SENTENCE_FRAMES = 75, 300  # what the typical mean is worth at first, and when it is worth nothing
_MISSING_ABOVE, _MISSING_BELOW = 30.0, 20.0  # decibels under the typical spectrum
_EDGE_SHARE = 0.95
_CORE_HZ = 400, 3000  # which any channel passes
_BAND_VARIANCE = 0.3  # of the detail in a band that the cepstra leave out


class Channel(NamedTuple):
    """What a microphone, a room and a line do to every frame."""

    mean: np.ndarray  # [band]
    passband: Passband | None


class Normalizer:
    def __init__(self, front_end: FrontEnd, covariance: np.ndarray | None = None) -> None:
        """Bands are filled in only given the `covariance` of a model's cepstra."""
        self.front_end = front_end
        self._covariance = covariance
        hz = front_end.band_hz
        to_bands = np.linalg.pinv(front_end.cosines)
        emphasis = np.abs(1 - front_end.pre_emphasis * np.exp(2j * np.pi * hz / front_end.sample_rate)) ** 2
        self._typical = np.interp(hz, *_TYPICAL_SPECTRUM) / _DECIBELS + np.log(emphasis + 1e-9)
        self._core = np.flatnonzero((_CORE_HZ[0] <= hz) & (hz <= _CORE_HZ[1]))
        to_bands[0] = 1 / front_end.cosines[:, 0].sum()  # the first coefficient moves every band alike
        self._to_bands = to_bands

    def features(self, blocks: Iterable[np.ndarray]) -> Features:
        """Return the features of blocks of samples on the int16 scale."""
        bands, dropout = self.front_end.bands(blocks)
        vectors = np.zeros((len(dropout), self.front_end.dimensions), np.float32)
        if not len(bands):
            return Features(vectors, dropout)
        channel = self.channel(bands)
        vectors[~dropout] = self.vectors(bands, channel)
        return Features(vectors, dropout, channel.passband)

    def vectors(self, bands: np.ndarray, channel: Channel) -> np.ndarray:
        matrix = self.front_end.cosines if channel.passband is None else self._filled_cosines(channel.passband)
        return self.front_end.with_deltas(((bands - channel.mean) @ matrix).astype(np.float32))

    def counted(self, bands: np.ndarray) -> np.ndarray:
        """Return the frames that make the mean: the speech, and a sentence's share of the pauses nearest to it."""
        front_end = self.front_end
        counted = np.ones(len(bands), bool)
        if front_end.speech_only:
            speech = speech_steps(self._levels(bands))
            distance = distance_to(speech)
            most = round(speech.sum() / (1 - _PAUSE_SHARE))
            place = min(most, len(bands)) - 1
            counted = distance <= np.partition(distance, place)[place]
            counted[: max(speech.argmax() - front_end.edge_frames, 0)] = False
            counted[len(bands) - speech[::-1].argmax() + front_end.edge_frames :] = False
        audible = counted & front_end.audible(bands)
        return audible if audible.any() else counted

    def channel(self, bands: np.ndarray) -> Channel:
        front_end = self.front_end
        counted = bands[self.counted(bands)]
        mean = counted.mean(axis=0)
        levels = self._levels(counted)
        speech = speech_steps(levels)
        if front_end.speech_only and not speech.all():
            excess = _PAUSE_DEPTH - (levels[speech].mean() - levels[~speech].mean())
            mean -= (1 - speech.mean()) * max(excess, 0) / _DECIBELS
        passband = self._passband(counted) if self._covariance is not None and len(self._core) else None
        if front_end.trusts_typical_mean and len(counted) < _SENTENCE_FRAMES:
            typical = self._typical + (mean - self._typical)[slice(*passband or (None,))].mean()
            worth = _TYPICAL_FRAMES * (1 - len(counted) / _SENTENCE_FRAMES)
            mean += (typical - mean) * worth / (worth + len(counted))
        if passband and not front_end.remove_mean:  # nothing can be filled in about an unknown mean
            passband = None
        return Channel(mean * front_end.remove_mean, passband)

    def projection(self, passband: Passband) -> np.ndarray:
        """Return what filling in does to features of the whole band. A model must go through it too, to match."""
        return self.front_end.on_features(self._to_bands @ self._filled_cosines(passband))

    def _levels(self, bands: np.ndarray) -> np.ndarray:
        return np.asarray(_DECIBELS * np.log(np.exp(bands[:, : len(self._typical)]).sum(axis=1)))

    def _passband(self, bands: np.ndarray) -> Passband | None:
        """Each band's loud frames are compared, since a missing band may still hold a faint noise."""
        place = len(bands) * 9 // 10
        loud = np.partition(bands[:, : len(self._typical)], place, axis=0)[place]
        level = _DECIBELS * (loud - self._typical)
        level -= np.sort(level[self._core])[len(self._core) // 2]
        stop = max(int(np.flatnonzero(level > -_MISSING_ABOVE)[-1]), int(self._core[-1])) + 1
        if stop > len(level) - 2:
            return None
        hz = self.front_end.band_hz
        warn_of_missing_band(hz[stop - 1])
        # The last bands that are there lie partly beyond the edge.
        stop = max(int(np.searchsorted(hz, _EDGE_SHARE * hz[stop - 1])), int(self._core[-1]) + 1)
        return min(int(np.flatnonzero(level > -_MISSING_BELOW)[0]), int(self._core[0])), stop

    def _filled_cosines(self, passband: Passband) -> np.ndarray:
        """Return the matrix from the bands that are there, through the best linear guess at the others, to cepstra."""
        bands = len(self._to_bands.T)
        spread = self._to_bands.T @ self._covariance @ self._to_bands + _BAND_VARIANCE * np.eye(bands)
        present = slice(*passband)
        guess = np.zeros((bands, bands))
        guess[present] = np.linalg.solve(spread[present, present], spread[present])
        return np.asarray(guess @ self.front_end.cosines)
