"""The 23 hubverse quantiles, and probabilities read from them."""

import numpy as np

LEVELS = np.round([0.01, 0.025, *np.arange(0.05, 0.951, 0.05), 0.975, 0.99], 3)
MEDIAN = int(np.flatnonzero(LEVELS == 0.5)[0])


def tidy(quantiles: np.ndarray) -> np.ndarray:
    """Non-negative and ordered along the last axis."""
    return np.sort(np.clip(quantiles, 0, None), axis=-1)
