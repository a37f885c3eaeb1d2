"""Which date an Airflow run stands for."""

from collections.abc import Mapping
from datetime import date, timedelta
from math import ceil
from typing import Any

from warehouse.weeks import MANILA

BATCH_DAYS = 366
MAX_BATCHES = 64


def as_of_for(context: Mapping[str, Any]) -> date:
    """The `as_of` parameter, else the run's own moment in Manila.

    Asset-triggered and some manual runs have no logical date, so `run_after` stands in.
    """
    if chosen := context["params"].get("as_of"):
        return date.fromisoformat(chosen)
    run = context["dag_run"]
    return (run.logical_date or run.run_after).astimezone(MANILA).date()


def date_batches(first: date, last: date) -> list[tuple[date, date]]:
    """Periods of about a year that cover `first` to `last`, far fewer than a map can hold."""
    if first > last:
        raise ValueError(f"since ({first}) is after the run's date ({last})")
    days = (last - first).days + 1
    size = max(BATCH_DAYS, ceil(days / MAX_BATCHES))
    starts = [first + timedelta(offset) for offset in range(0, days, size)]
    return [(start, min(start + timedelta(size - 1), last)) for start in starts]
