"""The Indonesian Ministry of Health's classes, extended to years that are not fully known."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan

import pandas as pd

FREE_FROM_PCT = 95.0
PEAKS = 3


@dataclass(frozen=True)
class Year:
    """The cases known in 12 months, and how many of those months are not fully known."""

    cases: float
    unknown_months: int = 0

    @property
    def has_cases(self) -> bool | None:
        """None when the unknown months could decide it either way."""
        if self.cases >= 1:
            return True
        return None if self.unknown_months else False


def classify(
    years: Sequence[Year], larva_free_pct: float, free_from_pct: float = FREE_FROM_PCT
) -> tuple[str, str]:
    """The class, and why. `larva_free_pct` is the last year's mean, or NaN."""
    found = [year.has_cases for year in years]
    if all(found):
        return "endemic", "Cases in all three years"
    if True in found and False in found:
        return "sporadic", "Cases in some of the three years, but not all"
    if True in found:
        return "undetermined", "Endemic or sporadic, depending on months that are unknown"
    if None in found:
        return "undetermined", "No cases known, but some months are unknown"
    if isnan(larva_free_pct):
        return "undetermined", "No cases in three years, and no larva-free index"
    # A mean of twelve 95s may come out a hair under 95.
    if round(larva_free_pct, 6) < free_from_pct:
        return "potential", f"No cases in three years, but the index is under {free_from_pct:g}%"
    return "free", f"No cases in three years, and the index is {free_from_pct:g}% or more"


def peak_months(cases: pd.Series) -> tuple[int, ...]:
    """The months with most cases, the highest first; none if the year is empty or flat."""
    if not round(cases.sum()) >= 1:
        return ()
    raised = cases[cases > cases.min() + 1e-6]
    return tuple(raised.nlargest(PEAKS).index.month.tolist())
