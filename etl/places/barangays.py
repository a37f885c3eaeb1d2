"""Where people live: the coordinates, population and land area of the 42,000 barangays."""

from functools import cache

import numpy as np
import pandas as pd

MANILA = "1380600000"
KM_PER_DEGREE = 111.2
TYPICAL_KM2 = 3.0


@cache
def barangays() -> pd.DataFrame:
    """`town, longitude, latitude, population, area_km2, verified`. Do not change the frame."""
    import psgc

    table = pd.DataFrame(
        [
            (
                place.city_code,
                place.coordinate.longitude,
                place.coordinate.latitude,
                place.population,
                place.area_km2 or TYPICAL_KM2,
                place.coordinate_source != "fallback_unverified",
            )
            for place in psgc.barangays
            if place.coordinate
        ],
        columns=["town", "longitude", "latitude", "population", "area_km2", "verified"],
    )
    # Manila's barangays are listed under its districts.
    table.loc[table["town"].str.startswith(MANILA[:5]), "town"] = MANILA
    # An unverified point can be 400 km out, so it serves only a town that has no other.
    is_kept = table["verified"] | ~table.groupby("town")["verified"].transform("any")
    return table[is_kept].reset_index(drop=True)


@cache
def coordinates() -> np.ndarray:
    """Longitude and latitude, a row for each row of `barangays()`."""
    return barangays()[["longitude", "latitude"]].to_numpy()


@cache
def _rows_by_town() -> dict[str, np.ndarray]:
    return barangays().groupby("town").indices


def rows_of(towns: list[str]) -> np.ndarray:
    """Positions in `barangays()` of those in these cities and municipalities."""
    by_town = _rows_by_town()
    return np.concatenate([np.empty(0, int), *(by_town[t] for t in towns if t in by_town)])


@cache
def _km2_by_town() -> dict[str, float]:
    return barangays().groupby("town")["area_km2"].sum().to_dict()


def land_km2(towns: list[str]) -> float:
    return sum(_km2_by_town().get(town, 0.0) for town in towns)


def radii_km(places: pd.DataFrame) -> np.ndarray:
    """Of circles with the barangays' land areas."""
    return np.sqrt(places["area_km2"].to_numpy() / np.pi)
