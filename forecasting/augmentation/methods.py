"""Four ways to make synthetic copies of one area's counts."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from forecasting.augmentation.outbreaks import find_outbreaks
from forecasting.augmentation.sir import Posterior, fit_outbreak

MAX_SHIFT = 5
MAX_SCALE = 0.5


class Copies(NamedTuple):
    """Counts shaped (weeks, copies), and the weeks by which each copy's calendar is moved.

    A shift moves the season and weather past the counts and not the reverse, so that a week held
    out for validation is the same row of every copy.
    """

    counts: np.ndarray
    shifts: np.ndarray | int = 0


def noise(counts: np.ndarray, copies: int, seed: int) -> Copies:
    """White noise the size of counting noise."""
    white = np.random.default_rng(seed).normal(size=(len(counts), copies))
    return Copies((counts[:, None] + white * np.sqrt(counts[:, None] + 1)).clip(0))


def shift(counts: np.ndarray, copies: int, seed: int) -> Copies:
    weeks = np.random.default_rng(seed).integers(-MAX_SHIFT, MAX_SHIFT + 1, copies)
    return Copies(np.tile(counts[:, None], copies), weeks)


def scale(counts: np.ndarray, copies: int, seed: int) -> Copies:
    factors = 1 + np.random.default_rng(seed).uniform(-MAX_SCALE, MAX_SCALE, copies)
    return Copies(counts[:, None] * factors)


def bayesian(counts: np.ndarray, copies: int, seed: int, credible: float = 1.0) -> Copies:
    """Each outbreak is replaced by a draw from its SIR posterior; other weeks stay as reported."""
    rng = np.random.default_rng(seed)
    series = np.tile(counts[:, None], copies)
    for span in find_outbreaks(counts):
        series[span] = _posterior(counts[span].tobytes(), seed).simulate(copies, rng, credible).T
    return Copies(series)


@lru_cache(maxsize=1024)
def _posterior(counts: bytes, seed: int) -> Posterior:
    """A backtest meets the same finished outbreaks at every refit."""
    return fit_outbreak(np.frombuffer(counts), seed)
