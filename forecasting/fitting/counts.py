"""The likelihood of overdispersed counts."""

import numpy as np
from scipy.special import gammaln


def negative_binomial_log_pmf(count: np.ndarray, mean: np.ndarray, size: np.ndarray) -> np.ndarray:
    """With variance mean + mean**2 / size. Unlike SciPy's, it takes a nowcast's fractions."""
    return (
        gammaln(count + size)
        - gammaln(size)
        - gammaln(count + 1)
        - size * np.log1p(mean / size)
        - count * np.log1p(size / mean)
    )
