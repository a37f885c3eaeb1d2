"""The variables that rules may mention, each as known at the last reported week."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from forecasting.exploration import incidence_per_100k, week_of_year
from forecasting.panel import Panel

# Four weeks' notice, after the week that reports take to arrive.
HORIZON = 5
COVARIATE_LAGS = (0, 4, 8)
LOOKBACK_WEEKS = max(COVARIATE_LAGS) + 4
SLOW_COVARIATES = ("elevation_m", "poverty_pct", "sanitation_pct")  # their lags are all alike
RATE = "per 100,000"

COVARIATE_WORDS = {
    "rain_mm": ("weekly rain", "mm"),
    "temp_min_c": ("minimum temperature", "°C"),
    "temp_mean_c": ("mean temperature", "°C"),
    "temp_max_c": ("maximum temperature", "°C"),
    "humidity_pct": ("humidity", "%"),
    "wind_ms": ("wind speed", "m/s"),
    "pressure_kpa": ("air pressure", "kPa"),
    "lst_day_c": ("daytime land temperature", "°C"),
    "lst_night_c": ("night-time land temperature", "°C"),
    "ndvi": ("greenness (NDVI)", ""),
    "evi": ("greenness (EVI)", ""),
    "soi": ("the Southern Oscillation Index", ""),
    "nino12_anom_c": ("the Niño 1+2 sea temperature anomaly", "°C"),
    "nino3_anom_c": ("the Niño 3 sea temperature anomaly", "°C"),
    "nino34_anom_c": ("the Niño 3.4 sea temperature anomaly", "°C"),
    "nino4_anom_c": ("the Niño 4 sea temperature anomaly", "°C"),
    "storm_category": ("the storm category", ""),
    "storm_wind_kt": ("storm wind", "kt"),
    "elevation_m": ("elevation", "m"),
    "poverty_pct": ("poverty", "%"),
    "sanitation_pct": ("access to sanitation", "%"),
    "larva_free_pct": ("the larva-free index", "%"),
}


@dataclass(frozen=True)
class Variable:
    name: str
    words: str
    unit: str = ""
    kind: Literal["incidence", "growth", "season", "other"] = "other"


def variable_values(
    panel: Panel, weeks: np.ndarray, areas: np.ndarray
) -> dict[Variable, np.ndarray]:
    """Every variable at these (week position, area position) pairs. NaN is unknown."""
    needed = LOOKBACK_WEEKS + max(panel.delays.values(), default=0)
    skipped = max(int(weeks.min(initial=len(panel.weeks))) - needed, 0)
    recent = replace(
        panel,
        cases=panel.cases.iloc[skipped:],
        population=panel.population.iloc[skipped:],
        covariates={name: table.iloc[skipped:] for name, table in panel.covariates.items()},
    )
    return {
        variable: table.to_numpy(dtype=float)[weeks - skipped, areas]
        for variable, table in _tables(recent)
    }


def source_words(variable: str) -> str:
    """What a variable is worked out from, whatever its lag."""
    name = re.sub(r"_lag\d+$", "", variable)
    if name.startswith("neighbours_"):
        return "incidence in neighbouring areas"
    return COVARIATE_WORDS[name][0] if name in COVARIATE_WORDS else name.replace("_", " ")


def _tables(panel: Panel) -> Iterator[tuple[Variable, pd.DataFrame]]:
    """One table at a time, as a hundred of them at once would not fit a municipal panel."""
    incidence = incidence_per_100k(panel)
    for lag, when in enumerate(["in the last reported week", "a week before", "two weeks before"]):
        words = f"incidence {when}" + (" the last report" if lag else "")
        yield Variable(f"incidence_lag{lag}", words, RATE, "incidence"), incidence.shift(lag)
    month = _recent_mean(incidence, 4, at_least=2)
    yield Variable("incidence_mean4", "incidence over the last 4 weeks", RATE, "incidence"), month
    yield Variable("growth", "cases in the area", kind="growth"), _growth(panel.cases)

    def for_every_area(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(np.broadcast_to(values[:, None], incidence.shape))

    targets = week_of_year(panel.weeks + pd.Timedelta(weeks=HORIZON))
    yield Variable("week_of_year", "the week predicted", kind="season"), for_every_area(targets)
    if len(panel.areas) > 1:
        # The mean over reporting areas does not fall when some areas are late.
        overall = _growth(panel.cases.mean(axis=1).to_frame()).to_numpy()[:, 0]
        yield (
            Variable("overall_growth", "cases across all areas", kind="growth"),
            for_every_area(overall),
        )
    yield from _neighbour_tables(panel, incidence)
    for name in panel.covariates:
        words, unit = COVARIATE_WORDS.get(name, (name, ""))
        month = _recent_mean(panel.known(name), 4)
        if name in SLOW_COVARIATES:
            yield Variable(f"{name}_lag0", words, unit), month
            continue
        for lag in COVARIATE_LAGS:
            when = f"{lag + 1} to {lag + 4} weeks back" if lag else "over the last 4 weeks"
            yield Variable(f"{name}_lag{lag}", f"{words} {when}", unit), month.shift(lag)


def _growth(cases: pd.DataFrame) -> pd.DataFrame:
    """The last two weeks as a multiple of the four before; two cases are added to damp noise."""
    return (_recent_mean(cases, 2) + 2) / (_recent_mean(cases.shift(2), 4, at_least=2) + 2)


def _recent_mean(table: pd.DataFrame, weeks: int, at_least: int = 1) -> pd.DataFrame:
    """A rolling mean over known weeks; pandas' own goes area by area, which is far slower."""
    stack = np.stack([table.shift(back).to_numpy(dtype=float) for back in range(weeks)])
    known = (~np.isnan(stack)).sum(axis=0)
    means = np.nansum(stack, axis=0) / np.where(known >= at_least, known, np.nan)
    return pd.DataFrame(means, table.index, table.columns)


def _neighbour_tables(
    panel: Panel, incidence: pd.DataFrame
) -> Iterator[tuple[Variable, pd.DataFrame]]:
    position = {area: index for index, area in enumerate(panel.areas)}
    around = [[position[n] for n in panel.neighbours.get(a, ()) if n in position] for a in position]
    if not any(around):
        return
    rates = incidence.to_numpy()
    people = np.where(np.isnan(rates), 0, panel.population.to_numpy())
    mean, median, highest, pooled = np.full((4, *rates.shape), np.nan)
    for area, others in enumerate(around):
        weeks = ~np.isnan(rates[:, others]).all(axis=1)
        if weeks.any():
            block, weights = rates[:, others][weeks], people[:, others][weeks]
            mean[weeks, area] = np.nanmean(block, axis=1)
            median[weeks, area] = np.nanmedian(block, axis=1)
            highest[weeks, area] = np.nanmax(block, axis=1)
            pooled[weeks, area] = np.nansum(block * weights, axis=1) / weights.sum(axis=1)
    for name, words, values in [
        ("mean", "mean incidence in neighbouring areas", mean),
        ("median", "median incidence in neighbouring areas", median),
        ("max", "incidence in the worst neighbouring area", highest),
        ("pooled", "incidence in the neighbouring areas together", pooled),
    ]:
        yield Variable(f"neighbours_{name}", words, RATE, "incidence"), pd.DataFrame(values)
