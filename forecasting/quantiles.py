"""The 23 hubverse quantiles, and probabilities read from them."""

from collections.abc import Sequence

import numpy as np

LEVELS = np.round([0.01, 0.025, *np.arange(0.05, 0.951, 0.05), 0.975, 0.99], 3)
MEDIAN = int(np.flatnonzero(LEVELS == 0.5)[0])


def tidy(quantiles: np.ndarray) -> np.ndarray:
    """Non-negative and ordered along the last axis."""
    return np.sort(np.clip(quantiles, 0, None), axis=-1)


def check_forecast(quantiles: np.ndarray) -> None:
    """Raise ValueError unless every forecast is finite, non-negative and ordered."""
    if not np.isfinite(quantiles).all():
        raise ValueError("some of its quantiles are not numbers")
    if (quantiles < 0).any() or (np.diff(quantiles) < -1e-6).any():
        raise ValueError("some of its quantiles are negative or out of order")


def at_level(quantiles: np.ndarray, level: float) -> np.ndarray:
    """One of the 23 quantiles, by its level."""
    return quantiles[..., list(LEVELS).index(level)]


def probability_above(quantiles: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    """The chance of a count above `limit`, which is broadcast over all but the last axis.

    Linear between quantiles, and never outside 0.01-0.99: the quantiles say nothing about the
    tails beyond. NaN where the forecast or the limit is.
    """
    values, bound = np.broadcast_arrays(
        np.asarray(quantiles, float), np.asarray(limit, float)[..., None]
    )
    bound = bound[..., 0]
    passed = (values <= bound[..., None]).sum(axis=-1)
    below, above = np.maximum(passed - 1, 0), np.minimum(passed, len(LEVELS) - 1)
    low, high = (np.take_along_axis(values, i[..., None], -1)[..., 0] for i in (below, above))
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.where(high > low, (bound - low) / (high - low), 0.0)
    level = LEVELS[below] + share * (LEVELS[above] - LEVELS[below])
    return np.where(np.isnan(bound) | np.isnan(values).any(axis=-1), np.nan, 1 - level)


def mix(forecasts: Sequence[np.ndarray]) -> np.ndarray:
    """The quantiles of an equal mixture of forecasts of one shape; NaN where any of them is.

    Unlike the average of the quantiles, the mixture widens when the forecasts disagree.
    """
    steps = 200  # every level is a multiple of 1/200, so equal forecasts come back unchanged
    grid = np.linspace(0, 1, steps + 1)
    spread = np.array([np.interp(grid, LEVELS, unit) for unit in np.eye(len(LEVELS))])
    pooled = np.concatenate([forecast @ spread for forecast in forecasts], axis=-1)
    pooled.sort(axis=-1)
    count = len(forecasts)
    first = np.rint(LEVELS * steps).astype(int) * count
    mixed = (pooled[..., first + (count - 1) // 2] + pooled[..., first + count // 2]) / 2
    return np.where(np.isnan(pooled[..., -1:]), np.nan, mixed)
