"""Monthly counts, from monthly reports or from weeks. Tables are months by areas."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

MONTHLY = "monthly counts"
WEEKLY = "weekly counts summed to whole months"
BOTH = f"{MONTHLY}, with gaps filled from {WEEKLY}"
# The steepest true fall in the DOH's 2017-2024 monthly totals, in April 2020, was to a third.
PART_MONTH_RATIO = 0.2
PART_MONTH_MIN_CASES = 200


@dataclass(frozen=True)
class MonthlyCases:
    """`whole` is NaN unless all of the month is known; `seen` counts the cases known so far."""

    whole: pd.DataFrame
    seen: pd.DataFrame
    basis: pd.Series

    @classmethod
    def combine(cls, monthly: pd.DataFrame, weekly: pd.DataFrame) -> Self:
        """Monthly counts where there are any, else the weeks. Either table may be empty."""
        summed, seen = sum_to_months(weekly)
        parts = [table for table in (monthly, summed) if not table.empty]
        if not parts:
            raise ValueError("there are no monthly or weekly counts")
        first, last = min(t.index.min() for t in parts), max(t.index.max() for t in parts)
        monthly, summed, seen = (
            table.reindex(
                index=pd.date_range(first, last, freq="MS"),
                columns=monthly.columns.union(summed.columns),
            ).astype(float)
            for table in (monthly, summed, seen)
        )
        filled = (monthly.isna() & summed.notna()).any()
        basis = filled.map({True: BOTH, False: MONTHLY}).where(monthly.notna().any(), WEEKLY)
        return cls(monthly.fillna(summed), monthly.fillna(seen).fillna(0), basis)

    @property
    def basis_words(self) -> str:
        kinds = set(self.basis)
        return kinds.pop() if len(kinds) == 1 else BOTH

    def first_unreported(self) -> pd.Timestamp | None:
        """The month after the newest that is whole in at least half the areas lately reporting."""
        areas = self.whole.dropna(how="all").count(axis=1).tail(12)
        if areas.empty:
            return None
        return areas.index[2 * areas >= areas.max()][-1] + pd.offsets.MonthBegin()

    def part_month(self) -> pd.Timestamp | None:
        """The newest month, if its counts fall so far that the export must have cut it short."""
        last_two = self.whole.dropna(how="all").tail(2).dropna(axis=1)
        if len(last_two) < 2:
            return None
        before, newest = last_two.sum(axis=1)
        cut_short = before >= PART_MONTH_MIN_CASES and newest < PART_MONTH_RATIO * before
        return last_two.index[-1] if cut_short else None

    def without(self, month: pd.Timestamp) -> Self:
        """With this month unknown, though its cases still count as seen."""
        whole = self.whole.copy()
        whole.loc[month] = np.nan
        return replace(self, whole=whole)


def sum_to_months(weekly: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The totals of months whose every day is in a reported week, and the totals seen in any.

    A week that spans two months is split by its days, in whole cases.
    """
    if weekly.empty:
        return pd.DataFrame(), pd.DataFrame()
    month = weekly.index.to_period("M").to_timestamp()
    following = month + pd.offsets.MonthBegin()
    days = np.minimum((following - weekly.index).days.to_numpy(), 7)

    def total(first: pd.DataFrame, rest: pd.DataFrame) -> pd.DataFrame:
        parts = [first.set_axis(month), rest.set_axis(following)[days < 7]]
        return pd.concat(parts).groupby(level=0).sum()

    share = weekly.mul(days / 7, axis=0)
    first = share.round().clip(upper=weekly).where(share != weekly, weekly)
    seen = total(first, weekly - first)
    covered = total(weekly.notna().mul(days, axis=0), weekly.notna().mul(7 - days, axis=0))
    return seen.where(covered.eq(seen.index.days_in_month.to_numpy(), axis=0)), seen


def monthly_means(weekly: pd.DataFrame) -> pd.DataFrame:
    """Of a covariate, each week going to the month of its Wednesday."""
    middle = weekly.index + pd.Timedelta(days=3)
    return weekly.groupby(middle.to_period("M").to_timestamp()).mean()
