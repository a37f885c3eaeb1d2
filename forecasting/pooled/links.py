"""Which areas speak for which: by the map, or by having moved together."""

import numpy as np
from scipy import sparse

from forecasting.panel import Panel

PEERS = 8


def bordering_areas(panel: Panel) -> sparse.csr_array:
    """Areas x areas: 1 for each neighbour, or if an area has none, for the rest of its region."""
    index = {area: i for i, area in enumerate(panel.areas)}
    regions: dict[str | None, list[str]] = {None: []}
    for area in index.keys() & panel.regions.keys():
        regions.setdefault(panel.regions[area], []).append(area)
    links = np.zeros((len(index), len(index)), bool)
    for area, row in index.items():
        others = panel.neighbours.get(area) or regions[panel.regions.get(area)]
        links[row, [index[other] for other in others if other in index and other != area]] = True
    return sparse.csr_array(links, dtype=float)


def similar_areas(swings: np.ndarray) -> sparse.csr_array:
    """From weeks x areas, areas x areas: the squared correlation with each of the most alike."""
    unit = swings / (np.linalg.norm(swings, axis=0) + 1e-9)
    likeness = (unit.T @ unit).clip(0)
    np.fill_diagonal(likeness, 0)
    if len(likeness) > PEERS:
        likeness[likeness < np.partition(likeness, -PEERS, axis=1)[:, [-PEERS]]] = 0
    return sparse.csr_array(likeness**2)
