"""The 16 series features of Hyndman, Wang and Laptev, as the Paraguay thesis lists them."""

import numpy as np
import pandas as pd
from scipy import signal, special, stats
from statsmodels.tsa.seasonal import STL

YEAR = 52
BLOCK = 13
TINY = 1e-12


def feature_table(series: np.ndarray) -> np.ndarray:
    """A row of features for each row of gap-free weeks, each feature standardised over rows.

    Left in their own units, the features would rank the same way in every area, and the rank
    distances would see only that.
    """
    table = pd.DataFrame([series_features(row) for row in series])
    spread = table.std(ddof=0)
    return ((table - table.mean()) / spread.where(spread > TINY, 1)).to_numpy()


def series_features(series: np.ndarray) -> dict[str, float]:
    """Features of one series of at least two blocks of 13 weeks."""
    scaled = (series - series.mean()) / max(series.std(), TINY**0.5)
    trend, season = _decompose(scaled)
    remainder = scaled - trend - season
    basis, signs = np.linalg.qr(np.vander(np.linspace(-1, 1, len(scaled)), 3, increasing=True))
    _, linearity, curvature = trend @ basis * np.sign(np.diag(signs))
    windows = np.lib.stride_tricks.sliding_window_view(scaled, BLOCK)
    power = signal.periodogram(scaled)[1][1:] + TINY
    divergence = _divergences(windows)
    return {
        "mean": series.mean(),
        "variance": series.var(),
        "autocorrelation": scaled[1:] @ scaled[:-1] / len(scaled),
        "trend": _strength(trend, remainder),
        "linearity": linearity,
        "curvature": curvature,
        "season": _strength(season, remainder),
        "peaks": len(signal.find_peaks(scaled, height=0, prominence=1)[0]),
        "entropy": stats.entropy(power) / np.log(len(power)),
        "lumpiness": remainder[len(scaled) % BLOCK :].reshape(-1, BLOCK).var(axis=1).var(),
        "level_shift": _largest_step(windows.mean(axis=1)),
        "variance_change": _largest_step(windows.var(axis=1)),
        "flat_spots": _longest_run(np.digitize(scaled, np.histogram_bin_edges(scaled)[1:-1])),
        "crossings": np.count_nonzero(np.diff(scaled > 0)),
        "divergence": divergence.max(),
        "divergence_week": int(divergence.argmax()),
    }


def _decompose(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if len(series) <= 2 * YEAR:  # too short to tell a season from a trend
        trend = pd.Series(series).rolling(BLOCK, center=True, min_periods=1).mean()
        return trend.to_numpy(), np.zeros_like(series)
    # Degree 0 holds the season steady; with a few years of data a moving one absorbs the noise.
    parts = STL(series, period=YEAR, seasonal_deg=0, trend_jump=8, low_pass_jump=6).fit()
    return parts.trend, parts.seasonal


def _strength(component: np.ndarray, remainder: np.ndarray) -> float:
    total = (component + remainder).var()
    return max(0.0, 1 - remainder.var() / total) if total > TINY else 0.0


def _largest_step(by_window: np.ndarray) -> float:
    return float(np.abs(by_window[BLOCK:] - by_window[:-BLOCK]).max())


def _longest_run(values: np.ndarray) -> int:
    return int(np.diff(np.r_[-1, np.flatnonzero(np.diff(values)), len(values) - 1]).max())


def _divergences(windows: np.ndarray) -> np.ndarray:
    """Kullback-Leibler divergence between the kernel densities of consecutive blocks."""
    grid = np.linspace(-4, 4, 32)
    density = np.exp(-2 * (windows[..., None] - grid) ** 2).mean(axis=1) + 1e-6
    density /= density.sum(axis=1, keepdims=True)
    return special.rel_entr(density[:-BLOCK], density[BLOCK:]).sum(axis=1)
