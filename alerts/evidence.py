"""What the reports and the forecast say about each area on one date, before any level is set."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from alerts.config import AlertSettings
from alerts.thresholds import thresholds
from warehouse.weeks import week_start

WEEKS_BACK = 60
WEEKS_AHEAD = 26
NO_DAY = np.datetime64("NaT", "D")


@dataclass(frozen=True)
class Forecast:
    """One entry an area and week. `chance_above` takes a limit for each and gives its chance."""

    areas: pd.Index
    weeks: pd.DatetimeIndex
    chance_above: Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Evidence:
    """`threshold` and `probability` are weeks by areas; the other arrays have a value an area."""

    as_of: date
    areas: pd.Index
    weeks: np.ndarray
    threshold: np.ndarray
    probability: np.ndarray
    last_week: np.ndarray
    last_cases: np.ndarray
    last_threshold: np.ndarray
    over_alert_line: np.ndarray
    weeks_over: np.ndarray
    weeks_under: np.ndarray
    stale: np.ndarray
    years: np.ndarray

    def deciding(self, horizon_weeks: int) -> np.ndarray:
        """Weeks by areas: after the last report, and within the horizon from this week."""
        end = np.datetime64(week_start(self.as_of)) + 7 * horizon_weeks
        return (self.weeks[:, None] > self.last_week) & (self.weeks < end)[:, None]

    def peak(self, horizon_weeks: int) -> np.ndarray:
        """The highest chance of any deciding week."""
        return np.fmax.reduce(np.where(self.deciding(horizon_weeks), self.probability, np.nan))


def gather(
    cases: pd.DataFrame,
    population: pd.DataFrame,
    forecast: Forecast | None,
    as_of: date,
    settings: AlertSettings,
    completed: pd.DataFrame | None = None,
) -> Evidence:
    """Weigh the weeks that had ended by `as_of`; later rows of the tables are ignored.

    `completed` holds counts corrected for late reports. They can keep an outbreak from ending
    on a count that is still coming in, but only reported cases start one.
    """
    this_week = pd.Timestamp(week_start(as_of))
    cases = cases[cases.index < this_week]
    population = population[population.index < this_week]
    first = this_week - pd.Timedelta(weeks=WEEKS_BACK)
    weeks = pd.date_range(first, periods=WEEKS_BACK + WEEKS_AHEAD, freq="7D")
    limits = thresholds(cases, population, weeks, settings)
    columns = np.arange(cases.shape[1])

    # A first row of nothing stands for the last report of an area that has none.
    reported = np.vstack([np.full(len(columns), np.nan), cases.to_numpy(float)])
    last = (np.isfinite(reported) * np.arange(len(reported))[:, None]).max(axis=0)
    last_week = np.append(NO_DAY, cases.index.to_numpy("datetime64[D]"))[last]
    stale = ~(np.datetime64(as_of) - (last_week + 6) <= settings.stale_after_days)

    counts = cases.reindex(weeks).to_numpy(float)
    last_row = weeks.get_indexer(pd.DatetimeIndex(last_week))
    last_cases = reported[last, columns]
    likely = counts
    if completed is not None:
        likely = np.fmax(counts, completed.reindex(weeks, columns=cases.columns).to_numpy(float))

    probability = np.full_like(limits.line, np.nan)
    if forecast is not None:
        row, column = weeks.get_indexer(forecast.weeks), cases.columns.get_indexer(forecast.areas)
        # Cases are whole and quantiles are not: more than 12.2 means 13, so more than 12.5.
        chances = forecast.chance_above(np.floor(limits.line[row, column]) + 0.5)
        usable = (row > last_row[column]) & (column >= 0) & ~stale[column]
        probability[row[usable], column[usable]] = chances[usable]

    known = np.isfinite(counts + limits.line)
    return Evidence(
        as_of=as_of,
        areas=cases.columns,
        weeks=weeks.to_numpy("datetime64[D]"),
        threshold=limits.line,
        probability=probability,
        last_week=last_week,
        last_cases=last_cases,
        last_threshold=np.where(last_row >= 0, limits.line[last_row, columns], np.nan),
        over_alert_line=(last_row >= 0) & (last_cases > limits.alert_line[last_row, columns]),
        weeks_over=_streak(counts > limits.line, known, last_row),
        weeks_under=_streak(likely <= limits.line, known, last_row),
        stale=stale,
        years=limits.years[WEEKS_BACK],
    )


def _streak(holds: np.ndarray, known: np.ndarray, last_row: np.ndarray) -> np.ndarray:
    """Weeks running, up to the last report, in which it holds. One unknown week is passed over."""
    rows = np.arange(len(holds))[:, None]
    so_far = rows <= last_row
    broken = np.where(known, ~holds, ~np.roll(known, 1, axis=0)) & so_far
    last_break = np.where(broken, rows, -1).max(axis=0)
    return (known & so_far & (rows > last_break)).sum(axis=0)
