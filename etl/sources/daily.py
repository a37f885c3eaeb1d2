"""From a table of days at one point to the observations of the areas that it serves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def daily_observations(
    days: pd.DataFrame, source: str, areas: Sequence[str], delay_days: int
) -> pd.DataFrame:
    """`days` has a column for each variable and, optionally, `missing_reason` for its gaps."""
    values = days.drop(columns="missing_reason", errors="ignore")
    area, variable, day = np.indices((len(areas), len(values.columns), len(days))).reshape(3, -1)
    dates = days.index.to_numpy("datetime64[us]")[day]
    rows = pd.DataFrame(
        {
            "source": pd.array([source]).take(np.zeros_like(day)),
            "variable": values.columns.array.take(variable),
            "area_code": pd.array(list(areas), dtype="str").take(area),
            "period_start": dates,
            "period_end": dates,
            "value": values.to_numpy(float)[day, variable],
            "known_on": dates + np.timedelta64(delay_days, "D"),
        }
    )
    if "missing_reason" in days:
        reasons = pd.Series(days["missing_reason"].to_numpy(object)[day])
        rows["missing_reason"] = reasons.where(rows["value"].isna())
    return rows
