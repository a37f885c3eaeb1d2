"""Which areas lie next to each other."""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import Delaunay

from etl.places.barangays import KM_PER_DEGREE, barangays, coordinates, radii_km, rows_of
from etl.places.config import BoundarySettings
from etl.places.footprints import BARANGAYS, BOUNDARY, Footprint

# Two barangays touch if no other lies between them and they are within this many times the sum of
# their radii. `python -m benchmarks.boundaries` scores the rule against real outlines.
REACH = 1.6

Pairs = set[tuple[int, int]]


def neighbour_pairs(
    footprints: Mapping[str, Footprint],
    members: Mapping[str, list[str]],
    settings: BoundarySettings,
) -> list[tuple[str, str]]:
    """By outlines where both areas have one, else by barangays. No area is next to its own part."""
    codes = list(footprints)
    bases = np.array([footprints[code].basis for code in codes])
    rows = [rows_of(members[code]) if members[code] else np.empty(0, int) for code in codes]
    ground = np.array([_ground(footprints[c], r) for c, r in zip(codes, rows, strict=True)])
    ground = shapely.transform(ground, _in_km_about(footprints))
    tree = shapely.STRtree(ground)

    outlines = np.where(bases == BOUNDARY, ground, None)
    found = shapely.STRtree(outlines).query(outlines, "dwithin", distance=settings.touching_km)
    pairs = {(a, b) for a, b in found.T.tolist()}
    nested: Pairs = {(a, a) for a in range(len(codes))}
    if any(map(len, rows)):
        membership = _membership(rows)
        nested |= _nonzero(membership @ membership.T)
        if BARANGAYS in bases:
            touching = _nonzero(membership @ _touching_barangays() @ membership.T)
            pairs |= {(a, b) for a, b in touching if BARANGAYS in (bases[a], bases[b])}
    pairs -= nested

    for island in sorted(set(range(len(codes))) - {a for a, _ in pairs}):
        near = tree.query(ground[island], predicate="dwithin", distance=settings.island_km)
        if others := [b for b in sorted(near.tolist()) if (island, b) not in nested]:
            pairs.add((island, others[shapely.distance(ground[island], ground[others]).argmin()]))
    return sorted({(codes[min(pair)], codes[max(pair)]) for pair in pairs})


def _ground(footprint: Footprint, rows: np.ndarray) -> shapely.Geometry | None:
    if footprint.basis == BARANGAYS:
        return shapely.multipoints(coordinates()[rows])
    return footprint.shape


def _in_km_about(footprints: Mapping[str, Footprint]) -> Callable[[np.ndarray], np.ndarray]:
    """A sinusoidal projection about the areas' middle, which keeps short distances there."""
    longitudes = [place.longitude for place in footprints.values() if np.isfinite(place.longitude)]
    middle = float(np.median(longitudes or [0]))
    return lambda points: _in_km(points, middle)


def _in_km(points: np.ndarray, middle: float) -> np.ndarray:
    east = (points[:, 0] - middle) * np.cos(np.radians(points[:, 1]))
    return KM_PER_DEGREE * np.column_stack([east, points[:, 1]])


def _membership(rows: list[np.ndarray]) -> sparse.csr_array:
    """Areas by barangays."""
    starts = np.cumsum([0, *map(len, rows)])
    entries = (np.ones(starts[-1]), np.concatenate(rows), starts)
    return sparse.csr_array(entries, shape=(len(rows), len(barangays())))


@cache
def _touching_barangays() -> sparse.csr_array:
    places = barangays()
    points = _in_km(coordinates(), places["longitude"].median())
    starts, others = Delaunay(points).vertex_neighbor_vertices
    each = np.repeat(np.arange(len(places)), np.diff(starts))
    radii = radii_km(places)
    is_near = np.hypot(*(points[each] - points[others]).T) < REACH * (radii[each] + radii[others])
    return sparse.csr_array((is_near.astype(float), others, starts), shape=(len(places),) * 2)


def _nonzero(matrix: sparse.csr_array) -> Pairs:
    rows, columns = matrix.nonzero()
    return set(zip(rows.tolist(), columns.tolist(), strict=True))
