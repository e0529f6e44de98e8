"""Noticing telephone speech that was stored at a higher rate."""

import numpy as np

from vinsa_support.errors import warn

_FRAME = 512
_PROBES = 64
_SPEECH_HZ, _HIGH_HZ = (300, 3400), (4400, 7000)
_MISSING_RATIO = 3e-6  # wide-band speech has hundreds of times this up there


def check_bandwidth(samples: np.ndarray, rate: int) -> None:
    frames = samples[: len(samples) // _FRAME * _FRAME].reshape(-1, _FRAME)
    if rate < 2 * _HIGH_HZ[1] or len(frames) < _PROBES // 2:
        return
    power = np.square(np.abs(np.fft.rfft(frames[:: max(len(frames) // _PROBES, 1)] * np.hanning(_FRAME)))).sum(axis=0)
    hz = np.fft.rfftfreq(_FRAME, 1 / rate)
    speech, high = (power[(low <= hz) & (hz < top)].sum() for low, top in (_SPEECH_HZ, _HIGH_HZ))
    if speech > power.sum() / 100 and high < _MISSING_RATIO * speech:
        warn(
            "The audio lacks the band above 4000 Hz, as telephone speech does, but this model uses it. "
            "Expect more errors."
        )
