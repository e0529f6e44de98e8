"""The noise that a user gives a model to learn."""

from collections.abc import Sequence

from acoustic.audio.noises import Noises, NoisyCopies
from vinsa.corpora.paths import noise_files
from vinsa_support.errors import StrPath, option, require


def noisy_copies(noise: StrPath | None, snr: Sequence[float], rate: int) -> NoisyCopies | None:
    is_range = len(snr) == 2 and -30 <= snr[0] <= snr[1] <= 100
    require(is_range, f"Give {option('snr')} two numbers of dB from -30 to 100, the lower first; not {snr}.")
    return NoisyCopies(Noises(noise_files(noise), rate), (snr[0], snr[1])) if noise else None
