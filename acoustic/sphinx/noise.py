"""Sphinx's noise suppression: a gain per mel filter from slow estimates of noise and signal floor."""

import numpy as np

from vinsa_support.kernels.jit import kernel, subkernel

_MAX_GAIN = 20.0
_NEIGHBOURS = 4
_FILTER_STATE = np.dtype([(name, "f8") for name in ("power", "noise", "floor", "peak", "gain")], align=True)


class NoiseSuppressor:
    """Holds the estimates of one recording from block to block."""

    def __init__(self, filters: int) -> None:
        self._filters = np.zeros(filters, _FILTER_STATE)
        self._started = False

    def apply(self, energies: np.ndarray) -> None:
        """Scale `float64[frames, filters]` in place."""
        if len(energies) and not self._started:
            self._filters["power"] = energies[0]
            self._filters["noise"] = self._filters["floor"] = energies[0] / _MAX_GAIN
            self._started = True
        _suppress(energies, self._filters)


@subkernel
def _lower_envelope(envelope: float, value: float) -> float:
    """Follow a value slowly upward and quickly downward."""
    return 0.995 * envelope + 0.005 * value if value >= envelope else (envelope + value) / 2


@kernel
def _suppress(energies: np.ndarray, filters: np.ndarray) -> None:
    for frame in range(len(energies)):
        for index in range(len(filters)):
            band = filters[index]
            band.power = 0.7 * band.power + 0.3 * energies[frame, index]
            band.noise = _lower_envelope(band.noise, band.power)
            signal = max(band.power - band.noise, 1.0)
            band.floor = _lower_envelope(band.floor, signal)
            band.peak *= 0.85
            # Temporal masking: what follows a peak closely is not heard.
            unmasked = 0.2 * band.peak if signal < 0.85 * band.peak else signal
            band.peak = max(band.peak, signal)
            band.gain = min(max(max(unmasked, band.floor) / band.power, 1 / _MAX_GAIN), _MAX_GAIN)
        for index in range(len(filters)):
            first, stop = max(index - _NEIGHBOURS, 0), min(index + _NEIGHBOURS + 1, len(filters))
            total = 0.0
            for neighbour in range(first, stop):
                total += filters[neighbour].gain
            energies[frame, index] *= total / (stop - first)
