"""From log odds to a chance. scipy has this too, but is slow to import."""

import numpy as np


def logistic(log_odds: float | np.ndarray) -> np.ndarray:
    return np.asarray(1 / (1 + np.exp(np.minimum(-np.asarray(log_odds, np.float64), 700))))
