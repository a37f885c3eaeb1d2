"""Keeping shapes valid and free of the stray lines that cutting and mending leave."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Geometry

POLYGON = shapely.GeometryType.POLYGON


def polygons_only(shape: Geometry) -> Geometry:
    """A MultiPolygon, which is empty if the shape has no area."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.get_type_id(parts) == POLYGON]))


def mended(shape: Geometry) -> Geometry:
    """Each part is mended alone, or the ground where two overlap would become a hole."""
    shape = polygons_only(shapely.force_2d(shape))
    if shape.is_valid:
        return shape
    return merged([polygons_only(part) for part in shapely.make_valid(shapely.get_parts(shape))])


def merged(shapes: Sequence[Geometry] | np.ndarray) -> Geometry:
    return polygons_only(shapes[0] if len(shapes) == 1 else shapely.union_all(shapes))
