"""Distances between every pair of rows."""

from collections.abc import Callable

import numpy as np
from dtaidistance import dtw
from scipy import stats
from scipy.spatial.distance import pdist, squareform

WARP_STEPS = 4  # unbounded warping would match outbreaks of different seasons


def euclidean(rows: np.ndarray) -> np.ndarray:
    return squareform(pdist(rows))


def correlation(rows: np.ndarray) -> np.ndarray:
    """One less Pearson's r. Constant rows are like each other and unrelated to the rest."""
    flat = np.ptp(rows, axis=1) < 1e-9
    centred = np.where(flat[:, None], 0, rows - rows.mean(axis=1, keepdims=True))
    unit = centred / np.where(flat, 1, np.linalg.norm(centred, axis=1))[:, None]
    distances = np.clip(1 - unit @ unit.T - np.outer(flat, flat), 0, 2)
    np.fill_diagonal(distances, 0)
    return distances


def spearman(rows: np.ndarray) -> np.ndarray:
    return correlation(stats.rankdata(rows, axis=1))


def time_warping(rows: np.ndarray) -> np.ndarray:
    series = np.array(rows, dtype=float, order="C")
    return dtw.distance_matrix_fast(series, window=WARP_STEPS + 1, parallel=False)


DISTANCES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "euclidean": euclidean,
    "correlation": correlation,
    "spearman": spearman,
    "dtw": time_warping,
}
