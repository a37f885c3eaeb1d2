"""Forecasting past calendar years from the months before each, and scoring the models."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import get_args

import numpy as np
import pandas as pd

from forecasting.stratification.classes import Year, classify, peak_months
from forecasting.stratification.forecasts import NO_FORECAST, Method, MonthlyModel
from forecasting.stratification.plan import History, Progress, observed_year

MIN_SCORED_MONTHS = 10


def scorable_years(history: History) -> list[int]:
    """Years that some area nearly fully reports, after three years to learn from."""
    whole = history.cases.whole.dropna(how="all")
    months_known = whole.groupby(whole.index.year).count().max(axis=1)
    return [year for year in months_known.index[3:] if months_known[year] >= MIN_SCORED_MONTHS]


def score_area_years(
    history: History, years: Sequence[int], model: MonthlyModel, progress: Progress = iter
) -> pd.DataFrame:
    """A row for each method, area and year, all methods on the same months.

    `rmae` is the absolute error summed over the months, over the year's cases.
    """
    rows = []
    for area, year in progress(list(product(history.areas, years))):
        months = pd.date_range(f"{year}-01-01", periods=12, freq="MS")
        counts, index = history.cases.whole[area], history.index_of(area)
        truth = counts.reindex(months).dropna()
        if len(truth) < MIN_SCORED_MONTHS:
            continue
        three = [
            observed_year(history.cases, area, pd.Timestamp(year - k, 1, 1)) for k in (2, 1, 0)
        ]
        true_class, _ = classify(three, index.reindex(months).mean())
        others = history.companions(area)
        beside_index = others.drop(columns="index").assign(cases=np.log1p(counts))
        for method in get_args(Method):
            candidate = replace(model, method=method)
            cases, used = candidate.cases(counts, months, others)
            if used == NO_FORECAST:
                continue
            pct, _ = candidate.larva_free_pct(index, months, beside_index)
            said_class, _ = classify([*three[:2], Year(round(cases.sum()))], pct.mean())
            any_cases, known_class = truth.sum() > 0, true_class != "undetermined"
            rows.append(
                {
                    "method": method,
                    "area": area,
                    "year": year,
                    "fell_back": used != method,
                    "rmae": (cases - truth).abs().sum() / truth.sum() if any_cases else np.nan,
                    "mae": (cases - truth).abs().mean(),
                    "log_mae": (np.log1p(cases) - np.log1p(truth)).abs().mean(),
                    "peak_hit": float(truth.idxmax().month in peak_months(cases))
                    if any_cases
                    else np.nan,
                    "class_right": float(said_class == true_class) if known_class else np.nan,
                    "index_mae": (pct - index.reindex(months)).abs().mean(),
                }
            )
    if not rows:
        raise ValueError(
            f"nothing to score: no area has {MIN_SCORED_MONTHS} whole months in a year to score, "
            "and counts before it"
        )
    return pd.DataFrame(rows)


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
    """Means over area-years, for each method."""
    by_method = scores.drop(columns=["area", "year"]).groupby("method", sort=False)
    summary = by_method.mean().dropna(axis=1, how="all")
    summary.insert(0, "area_years", by_method.size())
    summary.insert(2, "median_rmae", by_method["rmae"].median())
    return summary
