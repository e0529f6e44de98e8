"""The small logistic models that judge results. `python -m recipes.fit_confidences` fits their weights."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from vinsa_support.arrays import logistic

WEIGHTS_FILE = Path(__file__).with_name("fitted_weights.json")
Measures = Mapping[str, np.ndarray | float]


@cache
def fitted_weights() -> dict[str, dict[str, float]]:
    return dict(json.loads(WEIGHTS_FILE.read_text()))


def probability(model: str, measures: Measures) -> np.ndarray:
    """Return the chance that each of some results is right, given their measures by name."""
    weights = fitted_weights()[model]
    return logistic(np.asarray(weights["bias"] + sum(weights.get(name, 0) * value for name, value in measures.items())))
