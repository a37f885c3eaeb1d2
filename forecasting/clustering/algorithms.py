"""Each algorithm proposes labellings of a distance matrix, for the silhouette to choose from."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform
from sklearn.cluster import DBSCAN, KMeans

NEIGHBOURHOOD = 3  # DBSCAN's core points, themselves included


def kmeans(distances: np.ndarray, most: int, seed: int) -> Iterator[np.ndarray]:
    """k-means on points placed by classical scaling, so that any distance can be used."""
    squared = distances**2
    gram = (squared.mean(0) + squared.mean(1)[:, None] - squared.mean() - squared) / 2
    values, vectors = np.linalg.eigh(gram)
    kept = values > 1e-4 * values.max()
    points = vectors[:, kept] * np.sqrt(values[kept])
    distinct = len(np.unique(distances.round(9), axis=0))
    for count in range(2, min(most, distinct) + 1):
        yield KMeans(count, n_init=3, random_state=seed).fit_predict(points)


def hierarchical(distances: np.ndarray, most: int, seed: int) -> Iterator[np.ndarray]:
    """Average linkage finds loose groups but often peels off outliers; complete does not."""
    for method in ("average", "complete"):
        tree = hierarchy.linkage(squareform(distances, checks=False), method)
        for count in range(2, most + 1):
            yield hierarchy.fcluster(tree, count, "maxclust")


def dbscan(distances: np.ndarray, most: int, seed: int) -> Iterator[np.ndarray]:
    """Every area needs a model, so one left as noise joins its nearest clustered area."""
    reach = np.sort(distances, axis=1)[:, NEIGHBOURHOOD - 1]
    for radius in np.unique(np.quantile(reach, [0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95])):
        model = DBSCAN(radius + 1e-9, min_samples=NEIGHBOURHOOD, metric="precomputed")
        labels = model.fit_predict(distances)
        placed = np.flatnonzero(labels >= 0)
        if labels.max() < most:
            yield labels[placed[distances[:, placed].argmin(axis=1)]]


ALGORITHMS: dict[str, Callable[[np.ndarray, int, int], Iterator[np.ndarray]]] = {
    "kmeans": kmeans,
    "hierarchical": hierarchical,
    "dbscan": dbscan,
}
