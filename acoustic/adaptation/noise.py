"""Teaching a model a noise, from the same speech with and without it.

Plain adaptation to the noisy speech would also learn its speakers, which costs accuracy on all others. So the Gaussians
are fitted twice, to the clean speech and to a mixture, and the model moves only by the difference between the two.
"""

from dataclasses import replace

import numpy as np

from acoustic.gmm.mixtures import Mixtures
from acoustic.gmm.statistics import Statistics

_NOISY_SHARE = 0.75
_MEAN_FRAMES = 10.0  # how many frames the old parameters are worth
_VARIANCE_FRAMES = 30.0
_LEAST_VARIANCE_SHARE = 0.2


def with_noise_learnt(clean: Statistics, noisy: Statistics) -> Mixtures:
    old = clean.mixtures
    means = []
    variances = []
    for *stream, clean_sums, noisy_sums in zip(old.means, old.variances, clean.sums, noisy.sums, strict=True):
        copies = noisy_sums[..., -1].sum() / max(clean_sums[..., -1].sum(), 1)
        mixed_sums = (1 - _NOISY_SHARE) * clean_sums + _NOISY_SHARE * noisy_sums / max(copies, 1)
        clean_means, clean_ratios = _fitted(stream[0], stream[1], clean_sums)
        mixed_means, mixed_ratios = _fitted(stream[0], stream[1], mixed_sums)
        means.append((stream[0] + mixed_means - clean_means).astype(np.float32))
        variances.append((stream[1] * mixed_ratios / clean_ratios).astype(np.float32))
    return replace(old, means=tuple(means), variances=tuple(variances))


def _fitted(means: np.ndarray, variances: np.ndarray, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the maximum a posteriori means, and the ratios of such variances to the old ones."""
    width = means.shape[2]
    frames = sums[..., -1:]
    fitted = (_MEAN_FRAMES * means + sums[..., :width]) / (_MEAN_FRAMES + frames)
    scatter = np.maximum(sums[..., width:-1] - 2 * fitted * sums[..., :width] + frames * np.square(fitted), 0)
    ratios = (_VARIANCE_FRAMES + scatter / variances) / (_VARIANCE_FRAMES + frames)
    return fitted, np.maximum(ratios, _LEAST_VARIANCE_SHARE)
