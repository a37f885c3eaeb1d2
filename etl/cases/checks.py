"""Patterns in weekly counts that point to the reporting rather than the disease.

Each check takes a table of consecutive weeks by areas, NaN where unknown. None changes a count.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from etl.cases.report import Finding

MOST_LISTED = 200
SILENT_AFTER_WEEKS = 2
QUARTER, YEAR = 13, 52


def weekly_table(rows: pd.DataFrame) -> pd.DataFrame:
    usable = rows.assign(cases=rows["cases"].where(rows["held_reason"].isna()))
    counts = usable.set_index(["week_start", "area_code"])["cases"].astype(float).unstack()
    if counts.dropna(how="all").empty:
        return pd.DataFrame()
    weeks = pd.date_range(counts.first_valid_index(), counts.last_valid_index(), freq="7D")
    return counts.reindex(weeks)


def pattern_findings(counts: pd.DataFrame) -> list[Finding]:
    if counts.empty:
        return []
    checks = (silent_areas, sudden_zeros, drifts, batches, spikes, running_totals, missing_weeks)
    return [finding for check in checks for finding in check(counts)]


def silent_areas(counts: pd.DataFrame) -> Iterator[Finding]:
    weeks_silent = counts.notna().to_numpy()[::-1].argmax(axis=0)
    for code, weeks in zip(counts.columns, weeks_silent, strict=True):
        if weeks >= SILENT_AFTER_WEEKS:
            message = f"No count for the last {weeks} weeks, in which other areas reported."
            yield Finding("silent area", message, code, counts.index[-weeks])


def sudden_zeros(counts: pd.DataFrame) -> Iterator[Finding]:
    """Zeros up to the newest week where cases were many: the start of a batch, not yet sent."""
    zeros = (counts.to_numpy()[::-1] != 0).argmax(axis=0)
    for code, weeks in zip(counts.columns, zeros, strict=True):
        if 0 < weeks <= QUARTER and (level := counts[code].iloc[:-weeks][-4:].median()) >= 15:
            message = (
                f"Zero since this week, after about {level:,.0f} a week: reports may be held back."
            )
            yield Finding("sudden zeros", message, code, counts.index[-weeks])


def batches(counts: pd.DataFrame) -> Iterator[Finding]:
    """Such as 30, 0, 0, 95: empty weeks, then about all of their cases at once."""
    values = counts.to_numpy()
    nobody = np.isnan(values).all(axis=1, keepdims=True)
    empty = ~(values > 0) & ~nobody
    rows = np.arange(len(values))[:, None]
    previous = np.roll(np.maximum.accumulate(np.where(empty, -1, rows), axis=0), 1, axis=0)
    previous[0] = -1
    gap = np.where(previous >= 0, rows - previous - 1, 0)
    usual = np.maximum(
        counts.where(counts > 0).rolling(4, min_periods=1).median(), counts
    ).to_numpy()
    level = np.take_along_axis(usual, previous, axis=0)
    found = (gap >= 1) & (gap <= 8) & (level >= 8) & (values >= 0.75 * (gap + 1) * level)
    for row, column in _newest(found):
        shown = ", ".join(
            "blank" if np.isnan(value) else f"{value:.0f}"
            for value in values[previous[row, column] : row + 1, column]
        )
        message = f"Counts run {shown}: this week may hold the cases of the weeks before."
        yield Finding("batch reporting", message, counts.columns[column], counts.index[row])


def spikes(counts: pd.DataFrame) -> Iterator[Finding]:
    """One week far above the eight before it and, once that is known, the one after."""
    before = counts.shift().rolling(8, min_periods=3).max()
    highest = np.fmax(before, counts.shift(-1)).where(before.notna())
    found = (counts >= 3 * highest + 25) & (counts.shift() != 0) | (counts >= 10 * highest + 25)
    for row, column in _newest(found.to_numpy()):
        message = (
            f"{counts.iat[row, column]:,.0f} cases, where the weeks around have at most "
            f"{highest.iat[row, column]:,.0f}. It is used as reported: check it."
        )
        yield Finding("spike", message, counts.columns[column], counts.index[row])


def drifts(counts: pd.DataFrame) -> Iterator[Finding]:
    """A last quarter with far more gaps, or a far smaller share of all cases, than usual."""
    if len(counts) < 3 * QUARTER:
        return
    recent, usual = counts[-QUARTER:], counts[-QUARTER - YEAR : -QUARTER]
    season = counts[-QUARTER - YEAR : -YEAR] if len(counts) >= QUARTER + YEAR else usual
    still_reporting = recent[-SILENT_AFTER_WEEKS:].notna().any()
    gaps = (recent.isna().mean() - usual.isna().mean() >= 0.3) & still_reporting
    for code in counts.columns[gaps]:
        message = f"{recent[code].isna().sum()} of the last {QUARTER} weeks have no count."
        yield Finding("reporting drift", message, code, recent.index[0])

    def expected_from(past: pd.DataFrame) -> pd.Series:
        others_now, others_then = (t.mean().sum() - t.mean() for t in (recent, past))
        return past.mean() * (others_now / others_then if counts.shape[1] > 1 else 1)

    # The lower of the two, so that the end of last year's outbreak is not called a drift.
    expected = np.minimum(expected_from(usual), expected_from(season))
    fallen = (expected >= 5) & (recent.mean() <= expected / 5) & np.isfinite(expected)
    for code in counts.columns[fallen & still_reporting]:
        message = (
            f"{recent[code].mean():,.1f} cases a week in the last {QUARTER} weeks, where its past "
            f"and the other areas suggest {expected[code]:,.0f}: reporting may have fallen off."
        )
        yield Finding("reporting drift", message, code, recent.index[0])


def running_totals(counts: pd.DataFrame) -> Iterator[Finding]:
    """Even a growing epidemic has a week that falls; a cumulative count has none."""
    steps = counts[-20:].diff()[1:]
    found = (steps.count() >= 12) & ~(steps < 0).any() & ((steps > 0).sum() > 0.8 * steps.count())
    for code in counts.columns[found]:
        message = "The count has not fallen in any recent week: the export may be cumulative."
        yield Finding("running total", message, code, counts.index[-1])


def missing_weeks(counts: pd.DataFrame) -> Iterator[Finding]:
    nobody = counts.isna().all(axis=1)
    for _, run in nobody[nobody].groupby((~nobody).cumsum()):
        weeks = "this week" if len(run) == 1 else f"{len(run)} weeks from this one"
        yield Finding(
            "missing week",
            f"No area has a count for {weeks}: unknown, not zero.",
            None,
            run.index[0],
        )


def _newest(found: np.ndarray) -> np.ndarray:
    return np.argwhere(found)[::-1][:MOST_LISTED]
