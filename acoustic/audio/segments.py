"""What of a recording is searched: pieces of bounded length, without their long silences and their tones."""

from collections.abc import Iterable, Iterator
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from acoustic.audio.speech import STEADY_STEPS, STEP_SECONDS, distance_to, levels_of, steady_steps
from acoustic.audio.tones import tone_samples

LONGEST_SECONDS = 30.0  # a recording up to this length is one segment
CUT_SECONDS = 6.0, 24.0  # the earliest and the latest cut in a longer one
MARGIN_SECONDS = 0.15  # of a long silence, kept beside the speech
QUIET_LEVEL = 150.0  # 47 dB below full scale
_LEAST_OFFSET = 4.0
_PAUSE_STEPS = 50


class Clock(NamedTuple):
    """From seconds into what was kept of some audio to seconds into its recording."""

    start: float = 0.0
    cuts: tuple[tuple[float, float], ...] = ()  # where in what was kept, and how many seconds went

    def __call__(self, seconds: Any) -> Any:
        if not self.cuts:
            return seconds + self.start
        places, lengths = np.array([(0.0, self.start), *self.cuts]).T
        return seconds + np.cumsum(lengths)[np.searchsorted(places, np.add(seconds, 1e-9)) - 1]

    def after(self, inner: "Clock") -> "Clock":
        """Return the clock of audio from which `inner` has cut still more."""
        places, lengths = np.array([(0.0, inner.start), *inner.cuts]).T
        starts = places + np.cumsum(lengths) - lengths  # of the inner cuts, in what this clock kept
        moved = [(place - float(np.clip(place - starts, 0, lengths).sum()), length) for place, length in self.cuts]
        return Clock(self.start + inner.start, tuple(sorted([*inner.cuts, *moved])))

    def later(self, seconds: float) -> "Clock":
        """Return the clock of the audio that starts this many seconds in."""
        cuts = tuple((place - seconds, length) for place, length in self.cuts if place >= seconds + 1e-9)
        return Clock(float(self(seconds)), cuts)


def joined_clock(parts: Iterable[tuple[Clock, float]], start: float) -> Clock:
    """Return the clock of pieces laid end to end, given each one's clock and the seconds kept of it."""
    cuts = list[tuple[float, float]]()
    kept = 0.0
    last_end = start
    for clock, seconds in parts:
        cuts += [(kept, clock.start - last_end), *((kept + place, length) for place, length in clock.cuts)]
        kept = kept + seconds
        last_end = float(clock(seconds))
    return Clock(start, tuple(cut for cut in cuts if abs(cut[1]) > 1e-9))


class Segment(NamedTuple):
    clock: Clock
    samples: np.ndarray
    end: float  # in the recording, with any silence that went


class Trimming(Enum):
    """What may be done to audio before a model scores it."""

    NONE = auto()  # it was trained with the mean of every frame
    QUIET = auto()  # long silences are cut down. Nothing else is assumed of what a model from outside listens for.
    FULL = auto()  # so is steady noise at any level; tones are silenced, and a constant offset is taken out


def find_segments(blocks: Iterable[np.ndarray], rate: int, start: float, trimming: Trimming) -> Iterator[Segment]:
    """Yield at least one. A recording that has no speech gives one with no samples."""
    for offset, samples in split_at_pauses(blocks, rate):
        yield speech_in(samples, rate, trimming, start + offset)


def speech_in(samples: np.ndarray, rate: int, trimming: Trimming = Trimming.FULL, start: float = 0.0) -> Segment:
    step = round(rate * STEP_SECONDS)
    end = start + len(samples) / rate
    if trimming is Trimming.FULL:
        offset = offset_of(samples)
        samples = samples - offset if abs(offset) >= _LEAST_OFFSET else samples
        if (tones := tone_samples(samples, rate)) is not None:
            samples = np.where(tones, np.float32(0), samples)
    steady = steady_steps(levels_of(samples, rate)) & (trimming is not Trimming.NONE)
    if trimming is Trimming.QUIET:
        steady &= np.abs(samples[: len(steady) * step]).reshape(-1, step).max(axis=1) < QUIET_LEVEL
    if not (steady.all() if 0 < len(steady) < STEADY_STEPS else steady.any()):
        return Segment(Clock(start), samples, end)
    kept = distance_to(~steady) * STEP_SECONDS <= MARGIN_SECONDS
    firsts, stops = np.flatnonzero(np.diff(kept, prepend=False, append=False)).reshape(-1, 2).T
    places = np.cumsum(stops - firsts) - (stops - firsts)
    gaps = firsts - np.append(0, stops)[:-1]
    cuts = tuple(zip((places * step / rate).tolist(), (gaps * step / rate).tolist(), strict=True))
    parts = [samples[a * step : b * step if b < len(kept) else None] for a, b in zip(firsts, stops, strict=True)]
    return Segment(Clock(start, cuts), np.concatenate([samples[:0], *parts]), end)


def offset_of(samples: np.ndarray) -> np.float32:
    """Return the audio's constant offset. It is the median, so that zeros padded around the audio stay zeros."""
    spaced = samples[:: len(samples) // 2000 + 1]
    return np.float32(np.partition(spaced, len(spaced) // 2)[len(spaced) // 2] if len(spaced) else 0)


def split_at_pauses(blocks: Iterable[np.ndarray], rate: int) -> Iterator[tuple[float, np.ndarray]]:
    """Yield at least one piece, with its start. Together they hold every sample, however the blocks were cut."""
    pending = np.zeros(0, np.float32)
    start = 0
    for block in blocks:
        pending = np.concatenate([pending, block])
        while len(pending) > LONGEST_SECONDS * rate:
            cut = _quietest_point(pending, rate)
            yield start / rate, pending[:cut]
            pending = pending[cut:]
            start = start + cut
    yield start / rate, pending


def _quietest_point(samples: np.ndarray, rate: int) -> int:
    """Return the middle of the half second with the least energy. Differencing takes out hum and offset."""
    step = round(STEP_SECONDS * rate)
    first, last = (round(seconds / STEP_SECONDS) for seconds in CUT_SECONDS)
    energy = np.square(np.diff(samples[first * step : last * step].reshape(-1, step))).sum(axis=1)
    # The window tapers, so that the cut lands in the middle of a pause shorter than itself.
    loudness = np.convolve(np.log1p(energy), np.hanning(_PAUSE_STEPS), "valid")
    return (first + int(loudness.argmin()) + _PAUSE_STEPS // 2) * step
