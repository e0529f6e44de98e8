"""The small logistic models that judge results. `python -m recipes.fit_confidences` fits their weights.

A result is right only if nothing at all went wrong: the speech must be in the grammar, and no rival may fit as well.
So a model is the product of a few logistic factors, any one of which can rule the result out.
"""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from vinsa_support.arrays import logistic

WEIGHTS_FILE = Path(__file__).with_name("fitted_weights.json")
Measures = Mapping[str, np.ndarray | float]


@cache
def fitted_weights() -> dict[str, dict[str, list[float]]]:
    """Return for each model each measure's weight in each factor."""
    return dict(json.loads(WEIGHTS_FILE.read_text()))


def probability(model: str, measures: Measures) -> np.ndarray:
    """Return the chance that each of some results is right, given their measures by name."""
    weights = fitted_weights()[model]
    names = [name for name in measures if name in weights]
    table = np.stack(np.broadcast_arrays(1.0, *(measures[name] for name in names)), axis=-1)
    return np.asarray(logistic(table @ np.array([weights[name] for name in ("bias", *names)])).prod(axis=-1))
