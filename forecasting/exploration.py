"""Seasonality of incidence, and its correlation with earlier weather."""

import numpy as np
import pandas as pd

from forecasting.panel import Panel
from warehouse.weeks import MMWR

ALL_AREAS = "all"
SEASONALITY_COLUMNS = (
    "area", "week_of_year", "mean_per_100k", "min_per_100k", "max_per_100k", "years",
)  # fmt: skip
CORRELATION_COLUMNS = (
    "variable", "lag_weeks", "raw", "deseasonalised", "deseasonalised_q25", "deseasonalised_q75",
    "areas",
)  # fmt: skip
MIN_PAIRS = 52
MIN_WEEKS_FOR_SEASON = 150  # about three years; with fewer, the fitted season absorbs outbreaks
HARMONICS = 3


def incidence_per_100k(panel: Panel) -> pd.DataFrame:
    return 1e5 * panel.cases / panel.population.where(panel.population > 0)


def week_of_year(weeks: pd.DatetimeIndex) -> np.ndarray:
    """Morbidity week numbers, with the occasional week 53 counted as 52."""
    return np.array([min(MMWR.number_of(week.date())[1], 52) for week in weeks], dtype=int)


def seasonality(panel: Panel) -> pd.DataFrame:
    """Incidence by week of year: mean, lowest and highest over the years, by area and pooled."""
    if panel.cases.empty:
        return pd.DataFrame(columns=SEASONALITY_COLUMNS)
    incidence = incidence_per_100k(panel)
    known = incidence.notna()
    pooled = 1e5 * panel.cases[known].sum(axis=1, min_count=1) / panel.population[known].sum(axis=1)
    incidence = pd.concat([pooled.rename(ALL_AREAS), incidence], axis=1)
    numbers = week_of_year(panel.weeks)
    # A year with a week 53 still counts once.
    years = (panel.weeks + pd.Timedelta(days=3)).year
    by_week = incidence.groupby([years, numbers]).mean().groupby(level=1)
    tables = (by_week.mean(), by_week.min(), by_week.max(), by_week.count())
    columns = dict(zip(SEASONALITY_COLUMNS[2:], tables, strict=True))
    tidy = pd.DataFrame({name: table.unstack() for name, table in columns.items()})
    return tidy[tidy["years"] > 0].rename_axis(SEASONALITY_COLUMNS[:2]).reset_index()


def lagged_correlations(panel: Panel, max_lag: int = 16, max_areas: int = 200) -> pd.DataFrame:
    """Rank correlation of cases with each covariate `lag_weeks` earlier: the median over areas.

    Dengue and weather both follow the calendar, so `raw` is high for anything seasonal.
    `deseasonalised` correlates what is left of each after its trend and annual cycle.
    Only the `max_areas` areas with most cases are used.
    """
    areas = panel.cases.sum().nlargest(max_areas).index
    if panel.cases.empty or not panel.covariates:
        return pd.DataFrame(columns=CORRELATION_COLUMNS)
    cases = np.log1p(panel.cases[areas])
    raw_cases, case_anomalies = _ranks(cases), _ranks(without_season(cases))
    rows = []
    for variable, table in panel.covariates.items():
        values = table.reindex(index=cases.index, columns=areas)
        raw_values, anomalies = _ranks(values), _ranks(without_season(values))
        for lag in range(min(max_lag, len(cases) - 1) + 1):
            raw = _correlations(raw_cases, raw_values, lag)
            left = _correlations(case_anomalies, anomalies, lag)
            if len(raw):
                spread = np.quantile(left, [0.5, 0.25, 0.75]) if len(left) else [np.nan] * 3
                rows.append((variable, lag, np.median(raw), *spread, len(raw)))
    return pd.DataFrame(rows, columns=CORRELATION_COLUMNS)


def without_season(table: pd.DataFrame) -> pd.DataFrame:
    """Each column's residuals from a linear trend and three annual harmonics."""
    years = ((table.index - table.index[0]).days / 365.25).to_numpy()
    angles = 2 * np.pi * np.outer(years, np.arange(1, HARMONICS + 1))
    design = np.column_stack([np.ones_like(years), years, np.sin(angles), np.cos(angles)])
    known = table.notna().to_numpy()
    values = table.fillna(0).to_numpy(dtype=float)
    products = np.einsum("ti,tj->tij", design, design)
    normal = np.tensordot(known.T.astype(float), products, axes=1)
    coefficients = np.einsum("aij,aj->ai", np.linalg.pinv(normal), values.T @ design)
    residuals = table - design @ coefficients.T
    # What is left of a constant or purely seasonal series is rounding error.
    varies = residuals.std() > 1e-6 * (1 + table.abs().max())
    usable = varies & (table.count() >= MIN_WEEKS_FOR_SEASON)
    return residuals * np.where(usable, 1.0, np.nan)


def _ranks(table: pd.DataFrame) -> np.ndarray:
    return table.rank().to_numpy()


def _correlations(later: np.ndarray, earlier: np.ndarray, lag: int) -> np.ndarray:
    """One coefficient for each column in which both series vary and overlap enough."""
    x, y = later[lag:], earlier[: len(earlier) - lag]
    both = ~np.isnan(x + y)
    pairs = both.sum(axis=0)
    x, y = (np.where(both, v - np.where(both, v, 0).sum(0) / pairs.clip(1), 0) for v in (x, y))
    scale = np.sqrt((x * x).sum(axis=0) * (y * y).sum(axis=0))
    usable = (pairs >= MIN_PAIRS) & (scale > 0)
    return (x * y).sum(axis=0)[usable] / scale[usable]
