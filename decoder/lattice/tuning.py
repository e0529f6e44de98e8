"""Finding the LM weight and word penalty that make the fewest errors on a dev set's lattices."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from decoder.lattice.graph import Lattice
from decoder.wer.score import word_errors
from vinsa_support.arguments import checks_types
from vinsa_support.errors import require

_WEIGHT_FACTORS = 1.1 ** np.arange(-5, 8)
_PENALTY_STEPS = 0.4 * np.arange(-5, 6)  # times the LM weight, which sets the scale of all scores


@dataclass(frozen=True, kw_only=True)
class Tuning:
    lm_weight: float
    word_penalty: float
    wer: float  # in percent, on the set tuned on
    untuned_wer: float
    cache_scale: float | None = None  # if the model has caches, and they hold recognised words


def best_text(lattice: Lattice) -> str:
    labels = lattice.edges.label[lattice.best_edges()]
    return " ".join(lattice.words[label] for label in labels.tolist() if label >= 0)


@checks_types
def tune_weights(lattices: Mapping[str, Lattice], references: Mapping[str, str]) -> Tuning:
    """Search a grid around the lattices' own settings. Errors are averaged with each point's neighbours,
    since the single lowest point of a small set is mostly luck.

    Args:
        lattices: The lattices, by id.
        references: What was said, by id.
    """
    keys = [key for key in lattices if key in references]
    require(keys, "No lattice has a reference. Use the same ids in both.")
    weights = (lattices[keys[0]].lm_weight * _WEIGHT_FACTORS).round(2).tolist()
    penalties = (lattices[keys[0]].word_penalty + lattices[keys[0]].lm_weight * _PENALTY_STEPS).round(2).tolist()

    @cache
    def counts(key: str, text: str) -> tuple[int, int]:
        scored = word_errors(references[key], text)
        return scored.errors, scored.words

    totals = np.zeros((len(weights), len(penalties), 2))
    for row, column in np.ndindex(totals.shape[:2]):
        for key in keys:
            reweighted = replace(lattices[key], lm_weight=weights[row], word_penalty=penalties[column])
            totals[row, column] += counts(key, best_text(reweighted))
    wers = 100 * totals[..., 0] / np.maximum(totals[..., 1], 1)
    untuned = int(np.abs(_WEIGHT_FACTORS - 1).argmin()), int(np.abs(_PENALTY_STEPS).argmin())
    padded = np.pad(wers, 1, mode="edge")
    smoothed = 2 * wers + padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]
    rows, columns = np.indices(wers.shape)
    nearness = np.hypot(rows - untuned[0], columns - untuned[1])  # only to break ties
    row, column = np.unravel_index(
        np.where(wers <= wers[untuned], smoothed + 1e-6 * nearness, np.inf).argmin(), wers.shape
    )
    return Tuning(
        lm_weight=float(weights[row]),
        word_penalty=float(penalties[column]),
        wer=float(wers[row, column]),
        untuned_wer=float(wers[untuned]),
    )
