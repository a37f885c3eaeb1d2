"""The coming year for every area: monthly forecasts, class and peak months."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from math import floor, isnan

import numpy as np
import pandas as pd

from forecasting.stratification.classes import FREE_FROM_PCT, Year, classify, peak_months
from forecasting.stratification.forecasts import MonthlyModel
from forecasting.stratification.months import MonthlyCases

MAX_LAG_MONTHS = 6
WEATHER = ("rain_mm", "humidity_pct", "temp_mean_c", "wind_ms")
CLASS_COLUMNS = ("area", "stratum", "reason", "peak_months", "first_month", "basis", "method")

Progress = Callable[[Sequence], Iterable]


@dataclass(frozen=True)
class History:
    """Months by areas. `weather` is for VAR alone."""

    cases: MonthlyCases
    larva_free_pct: pd.DataFrame = field(default_factory=pd.DataFrame)
    weather: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def areas(self) -> list[str]:
        return list(self.cases.whole.columns)

    def index_of(self, area: str) -> pd.Series:
        months = self.cases.whole.index
        return self.larva_free_pct.get(area, pd.Series(np.nan, months))

    def companions(self, area: str) -> pd.DataFrame:
        """VAR's other series: the other areas' mean log cases, the index and the weather."""
        others = np.log1p(self.cases.whole.drop(columns=area)).mean(axis=1)
        series = {name: table[area] for name, table in self.weather.items() if area in table}
        return pd.DataFrame({"other_areas": others, "index": self.index_of(area), **series})


@dataclass(frozen=True)
class Plan:
    classes: pd.DataFrame
    forecasts: pd.DataFrame


def first_forecast_month(cases: MonthlyCases, as_of: date) -> pd.Timestamp:
    """The month of `as_of`; but when the counts are long out of date, the month after them."""
    this_month = pd.Timestamp(as_of).replace(day=1)
    following = cases.first_unreported() or this_month
    out_of_date = following < this_month - pd.DateOffset(months=MAX_LAG_MONTHS)
    return following if out_of_date else this_month


def observed_year(cases: MonthlyCases, area: str, first: pd.Timestamp) -> Year:
    months = pd.date_range(first, periods=12, freq="MS")
    unknown = cases.whole[area].reindex(months).isna().sum()
    return Year(float(cases.seen[area].reindex(months).sum()), int(unknown))


def plan(
    history: History,
    first: pd.Timestamp,
    model: MonthlyModel,
    free_from_pct: float = FREE_FROM_PCT,
    progress: Progress = iter,
) -> Plan:
    """Class each area on the last 24 reported months and a forecast of the 12 from `first`.

    Were the observed years to run up to `first`, the month or two that reports always lag by
    would leave every area without cases undetermined.
    """
    months = pd.date_range(first, periods=12, freq="MS")
    end = min(history.cases.first_unreported() or first, first)
    starts = [end - pd.DateOffset(years=2), end - pd.DateOffset(years=1), first]
    seen_since = history.cases.seen.loc[end : months[-1]].sum()
    classes, forecasts = [], []
    for area in progress(history.areas):
        others = history.companions(area) if model.method == "var" else None
        cases, method = model.cases(history.cases.whole[area], months, others)
        index, _ = model.larva_free_pct(history.index_of(area), months)
        years = [observed_year(history.cases, area, start) for start in starts[:2]]
        years.append(Year(round(cases.sum()), int(cases.isna().sum())))
        evidence = _evidence(years, starts, index.mean())
        if seen_since[area] and not years[2].has_cases:
            years[2] = Year(seen_since[area])
            evidence += f"; but {seen_since[area]:,.0f} already reported since {end:%b %Y}"
        stratum, why = classify(years, index.mean(), free_from_pct)
        reason = f"{why}: {evidence}."
        basis = history.cases.basis[area]
        classes.append((area, stratum, reason, peak_months(cases), first, basis, method))
        forecasts.append(pd.DataFrame({"area": area, "cases": cases, "larva_free_pct": index}))
    monthly = pd.concat(forecasts).dropna(subset=["cases", "larva_free_pct"], how="all")
    return Plan(
        pd.DataFrame(classes, columns=CLASS_COLUMNS),
        monthly.rename_axis("month_start").reset_index(),
    )


def span_words(first: pd.Timestamp) -> str:
    """The 12 months from `first`, as "2024" or "Jul 2023 to Jun 2024"."""
    last = first + pd.DateOffset(months=11)
    return f"{first:%Y}" if first.month == 1 else f"{first:%b %Y} to {last:%b %Y}"


def _evidence(years: Sequence[Year], starts: Sequence[pd.Timestamp], index: float) -> str:
    parts = []
    for year, start in zip(years[:2], starts, strict=False):
        count = f"{year.cases:,.0f} in {span_words(start)}"
        unknown = year.unknown_months
        if unknown == 12 and not year.cases:
            count = f"no counts for {span_words(start)}"
        elif unknown:
            count = f"{'at least ' if year.cases else ''}{count} ({unknown} of 12 months unknown)"
        parts.append(count)
    coming = span_words(starts[2])
    if years[2].unknown_months:
        parts.append(f"too few recent counts to forecast {coming}")
    else:
        parts.append(f"{years[2].cases:,.0f} forecast for {coming}")
    if not isnan(index):
        # Rounded down, so that 94.96 is not shown as 95.0 beside "under 95%".
        parts.append(f"larva-free index forecast at {floor(round(index * 10, 5)) / 10:.1f}%")
    return "; ".join(parts)
