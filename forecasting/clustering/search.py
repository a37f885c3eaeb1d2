"""Try representations, distances and algorithms, and rank them by silhouette."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from sklearn.metrics import silhouette_score

from forecasting.clustering.algorithms import ALGORITHMS
from forecasting.clustering.distances import DISTANCES
from forecasting.clustering.features import feature_table
from forecasting.panel import Panel

REPRESENTATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "raw": np.asarray,
    "features": feature_table,
}
MIN_WEEKS = 26
MIN_AREAS = 4


@dataclass(frozen=True)
class Clustering:
    algorithm: str
    representation: str
    distance: str
    silhouette: float
    labels: pd.Series  # by area; cluster 1 is the largest

    @property
    def method(self) -> str:
        return f"{self.algorithm}, {self.representation}, {self.distance}"

    @property
    def sizes(self) -> list[int]:
        return self.labels.value_counts().tolist()


def rank_clusterings(
    panel: Panel,
    *,
    algorithms: Sequence[str] = tuple(ALGORITHMS),
    representations: Sequence[str] = tuple(REPRESENTATIONS),
    distances: Sequence[str] = tuple(DISTANCES),
    max_clusters: int = 8,
    max_share: float = 0.8,
    history_weeks: int = 260,
    seed: int = 0,
    progress: Callable[[list], Iterable] = iter,
) -> list[Clustering]:
    """The best clustering by each method, best first; empty when the areas cannot be split.

    Setting one odd area apart from all the others has a high silhouette and no use, so no
    cluster may hold more than `max_share` of the areas.
    """
    series = incidence_series(panel, history_weeks)
    if len(series) < MIN_AREAS:
        return []
    rows = {name: REPRESENTATIONS[name](series.to_numpy()) for name in representations}
    most = min(max_clusters, len(series) - 1)
    found = []
    for representation, distance in progress(list(product(rows, dict.fromkeys(distances)))):
        matrix = DISTANCES[distance](rows[representation])
        if matrix.max() < 1e-9:
            continue
        for algorithm in dict.fromkeys(algorithms):
            scored = [
                (float(silhouette_score(matrix, labels, metric="precomputed")), labels)
                for labels in ALGORITHMS[algorithm](matrix, most, seed)
                if (largest := np.bincount(labels).max()) < len(labels)
                and largest <= max_share * len(labels)
            ]
            if scored:
                silhouette, best = max(scored, key=lambda pair: pair[0])
                numbered = _number_by_size(pd.Series(best, series.index))
                found.append(Clustering(algorithm, representation, distance, silhouette, numbered))
    return sorted(found, key=lambda clustering: -clustering.silhouette)


def incidence_series(panel: Panel, history_weeks: int) -> pd.DataFrame:
    """Recent log incidence, a row an area with enough reports, gaps bridged."""
    incidence = np.log1p(1e5 * panel.cases / panel.population.where(panel.population > 0))
    recent = incidence.iloc[-history_weeks:]
    return recent.loc[:, recent.count() >= MIN_WEEKS].interpolate(limit_direction="both").T


def _number_by_size(labels: pd.Series) -> pd.Series:
    order = labels.value_counts(sort=False).sort_values(ascending=False, kind="stable").index
    return labels.map({label: number for number, label in enumerate(order, start=1)})
