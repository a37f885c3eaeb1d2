"""ARIMA by conditional least squares: exact likelihood is too slow for an order search an area."""

from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import least_squares
from scipy.signal import lfilter

YEAR = 52
MOST_TERMS = 3
MOST_DIFFERENCES = 2
LONG_AUTOREGRESSION = 10
BOUND = 0.99


class Order(NamedTuple):
    """`seasonal` adds (0,1,1)[52]."""

    p: int
    d: int
    q: int
    seasonal: bool = False

    @property
    def warm_up(self) -> int:
        """The weeks that differencing and the AR lags use up."""
        return self.p + self.d + YEAR * self.seasonal


@dataclass(frozen=True)
class Arima:
    """ar(B) (y - centre - regressors @ slopes) = ma(B) e, with the differencing inside `ar`."""

    order: Order
    ar: np.ndarray
    ma: np.ndarray
    centre: float = 0.0
    slopes: np.ndarray = field(default_factory=lambda: np.zeros(0))


def choose_order(series: np.ndarray) -> Order:
    """The lowest BIC over p and q up to 3 and d up to 2, on Hannan-Rissanen estimates.

    Every order is scored on its one-step errors over the same weeks, so the scores of different
    d can be compared.
    """
    scored = len(series) - MOST_DIFFERENCES - MOST_TERMS
    scores = {}
    for d in range(MOST_DIFFERENCES + 1):
        values = np.diff(series, d) if d else series - series.mean()
        past = _lags(values, LONG_AUTOREGRESSION)
        shocks = _lags(values - past @ np.linalg.lstsq(past, values)[0], MOST_TERMS)
        for p, q in product(range(MOST_TERMS + 1), repeat=2):
            terms = np.linalg.lstsq(np.hstack([past[:, :p], shocks[:, :q]]), values)[0]
            ar, ma = np.r_[1, -terms[:p]], np.r_[1, terms[p:]]
            if q and np.abs(np.roots(ma)).max() >= 1:
                continue
            variance = np.mean(lfilter(ar, ma, values)[-scored:] ** 2) + 1e-12
            scores[Order(p, d, q)] = scored * np.log(variance) + (p + q + (not d)) * np.log(scored)
    return min(scores, key=scores.__getitem__)


def fit_arima(series: np.ndarray, order: Order, regressors: np.ndarray | None = None) -> Arima:
    """Estimate a stationary, invertible model from a series without gaps."""
    inputs = np.zeros((len(series), 0)) if regressors is None else regressors
    varying = np.ptp(inputs, axis=0) > 0
    p, d, q, seasonal = order
    terms = p + q + seasonal
    differencing = np.atleast_1d(np.poly(np.ones(d)))
    if seasonal:
        differencing = np.convolve(differencing, _yearly(-1))

    def model(free: np.ndarray) -> Arima:
        partial = BOUND * np.tanh(free[:terms])
        ar, ma = _polynomial(partial[:p]), _polynomial(partial[p : p + q])
        if seasonal:
            ma = np.convolve(ma, _yearly(-partial[-1]))
        slopes = np.zeros(inputs.shape[1])
        slopes[varying] = free[terms:]
        centre = float(np.mean(series - inputs @ slopes))
        return Arima(order, np.convolve(ar, differencing), ma, centre, slopes)

    def errors(free: np.ndarray) -> np.ndarray:
        fit = model(free)
        driven = np.convolve(fit.ar, series - fit.centre - inputs @ fit.slopes)
        return lfilter([1], fit.ma, driven[order.warm_up : len(series)])

    start = np.zeros(terms + varying.sum())
    start[: min(p, 1)] = 0.5  # at zero the AR and MA terms cancel, and neither has a gradient
    if not len(start):
        return model(start)
    # A faint penalty keeps flat series, which fit any parameters, from wandering.
    solution = least_squares(
        lambda free: np.r_[errors(free), 0.01 * free], start, method="lm", ftol=1e-5
    )
    return model(solution.x)


def forecast_arima(
    models: list[Arima], series: np.ndarray, rows: np.ndarray, horizons: int
) -> np.ndarray:
    """Forecasts (rows, areas, horizons) of centred series (weeks, areas), from one pass.

    A missing week takes its own forecast. While a model warms up, that is the last value.
    """
    depth = max(max(len(model.ar), len(model.ma)) for model in models) + 1
    ar = np.array([np.pad(-m.ar, (0, depth - len(m.ar))) for m in models]).T
    ma = np.array([np.pad(m.ma, (0, depth - len(m.ma))) for m in models]).T
    lags = np.flatnonzero((ar[1:] != 0).any(axis=1) | (ma[1:] != 0).any(axis=1)) + 1
    age = np.maximum.accumulate(np.isfinite(series)).cumsum(axis=0)
    warming = age <= [model.order.warm_up for model in models]

    values, shocks = np.zeros((2, depth + len(series), len(models)))
    for week, observed in enumerate(series[: rows.max() + 1]):
        now = depth + week
        expected = (ar[lags] * values[now - lags] + ma[lags] * shocks[now - lags]).sum(axis=0)
        expected = np.where(warming[week], values[now - 1], expected)
        values[now] = np.where(np.isnan(observed), expected, observed)
        shocks[now] = np.where(warming[week], 0, values[now] - expected)

    ahead = np.zeros((horizons, len(rows), len(models)))
    for step in range(horizons):
        for lag in lags:
            if lag <= step:
                ahead[step] += ar[lag] * ahead[step - lag]
            else:
                past = depth + rows + step + 1 - lag
                ahead[step] += ar[lag] * values[past] + ma[lag] * shocks[past]
    return np.where(warming[rows], values[depth + rows], ahead).transpose(1, 2, 0)


def _lags(values: np.ndarray, count: int) -> np.ndarray:
    return sliding_window_view(np.r_[np.zeros(count), values[:-1]], count)[:, ::-1]


def _yearly(coefficient: float) -> np.ndarray:
    return np.r_[1, np.zeros(YEAR - 1), coefficient]


def _polynomial(partial: np.ndarray) -> np.ndarray:
    """Durbin-Levinson: partial correlations inside (-1, 1) give roots outside the unit circle."""
    terms = [1.0]
    for correlation in partial.tolist():
        terms.append(0.0)
        terms = [a - correlation * b for a, b in zip(terms, terms[::-1], strict=True)]
    return np.array(terms)
