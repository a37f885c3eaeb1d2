"""Reading GeoJSON, GeoPackage and shapefiles into valid polygons in longitude and latitude."""

import io
import json
import warnings
from collections.abc import Iterable
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError, ProjError

from etl.places.polygons import mended
from etl.sources.base import decode
from warehouse.errors import InputError

JSON_SUFFIXES = (".geojson", ".json")
SUFFIXES = (*JSON_SUFFIXES, ".gpkg", ".shp", ".zip")

# Survey-grade coasts run to millions of points. About 10 m is far below any cell size.
MOST_POINTS, TOLERANCE_DEGREES = 5_000, 1e-4


def vector_files(paths: Iterable[Path]) -> list[Path]:
    """The paths, with each folder replaced by the boundary files in it."""
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
        elif inside := sorted(
            file
            for file in path.rglob("*")
            if file.suffix.lower() in SUFFIXES and not file.name.startswith(".")
        ):
            files += inside
        else:
            raise InputError(path, f"the folder holds no {', '.join(SUFFIXES)} file")
    return files


def read_features(path: Path, layer: str | None = None, crs: str | None = None) -> gpd.GeoDataFrame:
    """Features by their number from 1, with text columns. One without area has an empty shape.

    `crs` overrides what the file states.
    """
    features = _open(path, layer)
    kinds = features.geom_type.dropna()
    if len(kinds) and not kinds.str.contains("Polygon|Collection").any():
        raise InputError(path, "it holds points or lines, and boundaries must be polygons")
    shapes = _in_degrees(path, features.geometry, crs).fillna(shapely.MultiPolygon()).to_numpy()
    is_dense = shapely.get_num_coordinates(shapes) > MOST_POINTS
    shapes = np.where(
        is_dense, shapely.simplify(np.where(is_dense, shapes, None), TOLERANCE_DEGREES), shapes
    )
    table = pd.DataFrame(features.drop(columns=features.geometry.name)).map(_text)
    table = table.rename(columns=str.strip).set_axis(pd.RangeIndex(1, len(table) + 1))
    return gpd.GeoDataFrame(table, geometry=[mended(shape) for shape in shapes], crs="EPSG:4326")


def column_named(path: Path, features: gpd.GeoDataFrame, wanted: str) -> str:
    names = features.columns.drop("geometry")
    # A shapefile keeps ten letters of a column's name.
    for candidates in (
        names[names == wanted],
        names[names.str.lower() == wanted.lower()],
        names[names.str.lower() == wanted.lower()[:10]],
    ):
        if len(candidates):
            return candidates[0]
    raise InputError(path, f"it has no column {wanted!r}; it has {', '.join(names) or 'none'}")


def _open(path: Path, layer: str | None) -> gpd.GeoDataFrame:
    if not path.is_file():
        raise InputError(path, "no such file")
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(path, f"boundaries must be a {', '.join(SUFFIXES)} file")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks on repeated ids
            if path.suffix.lower() in JSON_SUFFIXES:
                return _read_geojson(path)
            return gpd.read_file(path, layer=_only_layer(path, layer))
    except (DataSourceError, DataLayerError, UnicodeError, shapely.errors.GEOSException) as error:
        is_shapefile = path.suffix.lower() == ".shp"
        hint = "; its .shx and .dbf files must be beside it" if is_shapefile else ""
        cause = "" if "/vsimem/" in str(error) else f" ({str(error).split(';')[0]})"
        raise InputError(path, f"cannot be read as boundaries{cause}{hint}") from None


def _read_geojson(path: Path) -> gpd.GeoDataFrame:
    text = decode(content := path.read_bytes()).strip()
    if "\ufffd" in text and "\ufffd".encode() not in content:
        raise InputError(path, "not UTF-8 text; save it again as UTF-8")
    try:
        listed = json.loads(text).get("features") or []
    except (json.JSONDecodeError, AttributeError) as error:
        where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(path, f"cannot be read as GeoJSON{where}") from None
    features = gpd.read_file(io.BytesIO(text.encode()))
    if len(features) < len(listed):  # GDAL passes over them in silence
        raise InputError(path, 'some of its features lack "type": "Feature"')
    return features


def _only_layer(path: Path, layer: str | None) -> str:
    names = [name for name, kind in pyogrio.list_layers(path) if kind]
    if layer in names or (layer is None and len(names) == 1):
        return layer or names[0]
    raise InputError(path, f"choose one of its layers with --layer: {', '.join(names) or 'none'}")


def _in_degrees(path: Path, shapes: gpd.GeoSeries, crs: str | None) -> gpd.GeoSeries:
    if shapes.crs is None and crs is None:
        raise InputError(path, "it states no coordinate system (.prj); give one with --crs")
    try:
        shapes = (shapes.set_crs(crs, allow_override=True) if crs else shapes).to_crs("EPSG:4326")
    except (CRSError, ProjError):
        raise InputError(path, f"cannot convert from {crs or shapes.crs.name!r}") from None
    if (np.abs(shapely.get_coordinates(shapes.to_numpy())) > (180.001, 90)).any():
        raise InputError(
            path,
            "its coordinates are not on the globe: name its coordinate system with --crs, "
            "or check that longitude comes before latitude",
        )
    return shapes


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if np.all(pd.isna(value)) else str(value).strip()
