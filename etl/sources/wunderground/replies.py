"""JSON replies of the weather.com API, whether fetched or found inside a page."""

from datetime import UTC, datetime, timedelta
from typing import Any

import pandas as pd

from etl.sources.wunderground.readings import (
    UnknownLayout,
    days_from_readings,
    days_from_summaries,
    to_metric,
)

FIELDS = {
    "rain_mm": "precipTotal",
    "temp_min_c": "tempLow",
    "temp_mean_c": "tempAvg",
    "temp_max_c": "tempHigh",
    "wind_ms": "windspeedAvg",
}
SYSTEMS = {
    "metric": {"temp": "c", "rain": "mm", "wind": "km/h"},
    "metric_si": {"temp": "c", "rain": "mm", "wind": "m/s"},
    "uk_hybrid": {"temp": "c", "rain": "mm", "wind": "mph"},
    "imperial": {"temp": "f", "rain": "in", "wind": "mph"},
}
AIRPORT_SYSTEMS = {"m": "metric", "s": "metric_si", "h": "uk_hybrid", "e": "imperial"}


def parse_reply(
    body: Any, station: str, utc_offset_hours: float = 8, daily: bool | None = None
) -> pd.DataFrame:
    """A station's days. Unless `daily` says, rows are summaries if no day has two."""
    if not isinstance(body, dict) or not {"observations", "summaries"} & set(body):
        raise UnknownLayout("the JSON has neither observations nor summaries")
    items = body.get("observations") or body.get("summaries") or []
    try:
        if items and "valid_time_gmt" in items[0]:
            units = SYSTEMS[AIRPORT_SYSTEMS[body["metadata"]["units"]]]
            _check_station(body["metadata"].get("location_id", station), station)
            return days_from_readings([_airport_row(i, units, utc_offset_hours) for i in items])
        rows = [_station_row(item, station) for item in items]
    except (KeyError, TypeError, AttributeError) as error:
        raise UnknownLayout(f"a reading lacks a field, or has an odd one: {error}") from None
    if daily is None:
        daily = len({row["time"].date() for row in rows}) == len({row["time"] for row in rows})
    return days_from_summaries(rows) if daily else days_from_readings(rows)


def _check_station(found: str, wanted: str) -> None:
    if found.upper() != wanted.upper():
        raise UnknownLayout(f"the readings are from {found[:20]}, not {wanted}")


def _station_row(item: dict, station: str) -> dict:
    _check_station(item.get("stationID") or station, station)
    system = next((name for name in SYSTEMS if item.get(name)), None)
    if system is None or not set(FIELDS.values()) - {"precipTotal"} & set(item[system]):
        raise UnknownLayout("a reading is not a history record in known units")
    row = {
        column: to_metric(column, item[system].get(field), SYSTEMS[system][column.split("_")[0]])
        for column, field in FIELDS.items()
    }
    return row | {
        "time": datetime.fromisoformat(item["obsTimeLocal"]).replace(tzinfo=None),
        "humidity_pct": item.get("humidityAvg"),
        "suspect": item.get("qcStatus") == 0,
    }


def _airport_row(item: dict, units: dict[str, str], utc_offset_hours: float) -> dict:
    """No rain: outside the United States an airport's 0 or null need not mean dry."""
    time = datetime.fromtimestamp(item["valid_time_gmt"], UTC) + timedelta(hours=utc_offset_hours)
    temperature = to_metric("temp", item["temp"], units["temp"])
    return dict.fromkeys(("temp_min_c", "temp_mean_c", "temp_max_c"), temperature) | {
        "time": time.replace(tzinfo=None),
        "humidity_pct": item["rh"],
        "wind_ms": to_metric("wind", item["wspd"], units["wind"]),
    }
