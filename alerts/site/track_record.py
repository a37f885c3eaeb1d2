"""How far to trust the forecast: how the issued ones and their warnings turned out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from alerts import words
from alerts.site.bulletin import Bulletin

RECENT_WEEKS = 26
FEWEST_WEEKS = 4  # fewer checked weeks are one draw of luck


@dataclass(frozen=True)
class Accuracy:
    forecasts: int
    weeks: int
    coverage: float
    typical_miss: float
    relative_error: float  # WIS over that of repeating the last count

    @property
    def against_baseline(self) -> str:
        if np.isnan(self.relative_error):
            return words.UNKNOWN
        change = round(100 * (self.relative_error - 1))
        return f"{abs(change)}% {'larger' if change > 0 else 'smaller'}" if change else "no smaller"

    @property
    def sentence(self) -> str:
        text = f"{self.coverage:.0%} of counts fell inside the forecast's 90% range"
        if np.isnan(self.relative_error):
            return f"{text}."
        return (
            f"{text}, and errors were {self.against_baseline} than from repeating the last count."
        )


def accuracy(scores: pd.DataFrame, by: str | None = None) -> dict[object, Accuracy]:
    """Of the recent forecasts, for each value of `by`, or under the key None for all."""
    recent = scores[scores["target_week"] > _newest(scores) - pd.Timedelta(weeks=RECENT_WEEKS)]
    rows = recent.assign(
        inside=recent["observed"].between(recent["lower_90"].round(), recent["upper_90"].round()),
        miss=(recent["observed"] - recent["median"]).abs(),
        wis=recent["wis"].where(recent["baseline_wis"].notna()),
        group=recent[by] if by else 0,
    )
    totals = rows.groupby("group").agg(
        forecasts=("inside", "size"),
        weeks=("target_week", "nunique"),
        coverage=("inside", "mean"),
        miss=("miss", "median"),
        wis=("wis", "sum"),
        baseline=("baseline_wis", "sum"),
    )
    return {
        key if by else None: Accuracy(
            count, weeks, coverage, miss, wis / baseline if baseline > 0 else np.nan
        )
        for key, count, weeks, coverage, miss, wis, baseline in totals.itertuples()
    }


def _newest(scores: pd.DataFrame) -> pd.Timestamp:
    return scores["target_week"].max() if len(scores) else pd.Timestamp(0)


def verdict(bulletin: Bulletin, recent: Accuracy | None, forecast: bool) -> tuple[str, str]:
    """A few words on the forecast's record, and the figures behind them."""
    if not forecast:
        return "No forecast this week.", "Only reported counts are known."
    if recent and recent.weeks >= FEWEST_WEEKS:
        if round(recent.relative_error, 2) >= 1:
            summary = "Treat with caution."
        elif recent.coverage < 0.8:
            summary = "Ranges have been too narrow."
        else:
            summary = "Holding up."
        return summary, f"Over {recent.weeks} checked weeks, {recent.sentence}"
    model = bulletin.model
    if model and pd.notna(model["rel_wis"]) and pd.notna(model["coverage_90"]):
        trial = Accuracy(0, 0, model["coverage_90"], np.nan, model["rel_wis"])
        return "No live record yet.", f"In a trial on past weeks of all areas, {trial.sentence}"
    if recent:
        return "Too early to say.", f"Only {words.counted(recent.weeks, 'week')} can be checked."
    return "No record yet.", "No forecast is old enough to check against reports."


def warnings_record(hits: int, misses: int, false_alarms: int) -> str:
    """Empty until a warning or an outbreak can be judged."""
    if not hits + misses + false_alarms:
        return ""
    caught = f"{hits:,} of {hits + misses:,}" if hits + misses else "none began"
    return f"Outbreaks warned of in time: {caught}. False alarms so far: {false_alarms:,}."
