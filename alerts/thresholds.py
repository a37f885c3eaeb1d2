"""The count above which a week is unusual, worked out from earlier weeks only."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from alerts.config import AlertSettings, ThresholdRule

PER = 100_000
SHORT_HISTORY = "History is short"
AREAS_AT_ONCE = 256  # bounds the memory of weeks by years by areas
WEEKS_A_YEAR = 365.25 / 7
MIDWEEK = pd.Timedelta(days=3)  # a week belongs to the year of its Wednesday


@dataclass(frozen=True)
class Thresholds:
    """Arrays of weeks by areas. The lines are in cases, and NaN where there is none."""

    line: np.ndarray
    alert_line: np.ndarray
    years: np.ndarray  # of history behind the line


def threshold_table(
    cases: pd.DataFrame,
    population: pd.DataFrame,
    weeks: Sequence[pd.Timestamp],
    settings: AlertSettings,
) -> pd.DataFrame:
    """Weeks by areas. `cases` and `population` have a row a week and a column an area."""
    line = thresholds(cases, population, weeks, settings).line
    return pd.DataFrame(line, index=pd.DatetimeIndex(weeks), columns=cases.columns)


def thresholds(
    cases: pd.DataFrame,
    population: pd.DataFrame,
    weeks: Sequence[pd.Timestamp],
    settings: AlertSettings,
) -> Thresholds:
    wanted = pd.DatetimeIndex(weeks)
    line, alert_line, years = np.full((3, len(wanted), cases.shape[1]), np.nan)
    if cases.empty or wanted.empty:
        return Thresholds(line, alert_line, years)
    span = cases.index.union(wanted.unique())
    calendar = pd.date_range(span[0], span[-1], freq="7D")
    rows = calendar.get_indexer(wanted)
    if (rows < 0).any() or not cases.index.isin(calendar).all():
        raise ValueError("weeks must all start on the same day of the week")
    counts = cases.reindex(calendar).to_numpy(float)
    people = population.reindex(index=calendar, columns=cases.columns).ffill().to_numpy(float)
    people = np.where(people > 0, people, np.nan)
    year_of = (calendar + MIDWEEK).year.to_numpy()

    columns_by_rule = defaultdict(list)
    for column, area in enumerate(cases.columns):
        columns_by_rule[settings.rule_for(area), column // AREAS_AT_ONCE].append(column)
    for (rule, _), columns in columns_by_rule.items():
        mean, sd, history = _baseline(rule, counts, people, year_of, rows, columns)
        if not rule.is_fixed:
            mean = np.where(history >= rule.min_years, mean, np.nan)
        line[:, columns] = np.maximum(mean + rule.multiplier * sd, rule.min_cases)
        if rule.alert_sd is not None:
            alert_line[:, columns] = np.maximum(mean + rule.alert_sd * sd, rule.min_cases)
        years[:, columns] = history
    return Thresholds(line, alert_line, years)


def formula(rule: ThresholdRule, years: float = np.nan) -> str:
    """The rule in words, for an area with this many past years."""
    spread = f"mean + {rule.multiplier:g} SD"
    left_out = [str(year) for year in rule.exclude_years]
    match rule.method:
        case "fixed_count":
            text = f"Fixed at {rule.value:g} cases a week"
        case "fixed_incidence":
            text = f"Fixed at {rule.value:g} cases per 100,000 people a week"
        case "historical_mean":
            text = f"Historical {spread} of all the area's earlier weeks"
        case "pooled_incidence":
            text = f"Pooled incidence: {spread} of all areas' earlier weeks, times the population"
        case "endemic_channel":
            used = int(years) if years >= rule.min_years else rule.years
            window = f" ± {rule.window_weeks}" if rule.window_weeks else ""
            text = f"Endemic channel: {spread} of the same week{window} in {past_years([used])}"
            if rule.epidemic_ratio:
                left_out.append(f"any year over {rule.epidemic_ratio:g} times the median")
    if left_out and not rule.is_fixed:
        text += f", leaving out {', '.join(left_out)}"
    never_applies = rule.method == "fixed_count" and (rule.value or 0) >= rule.min_cases
    if rule.min_cases and not never_applies:
        text += f"; never below {rule.min_cases} cases"
    if is_short(rule, years):
        text += f". {SHORT_HISTORY}: {rule.years} years are wanted"
    return text


def past_years(years: Collection[float]) -> str:
    fewest, most = int(min(years)), int(max(years))
    span = str(most) if fewest == most else f"{fewest} to {most}"
    return f"{span} past year{'' if most == 1 else 's'}"


def is_short(rule: ThresholdRule, years: float) -> bool:
    """There is a threshold, but it rests on fewer years than the rule asks for."""
    return rule.method == "endemic_channel" and rule.min_years <= years < rule.years


def _baseline(
    rule: ThresholdRule,
    counts: np.ndarray,
    people: np.ndarray,
    year_of: np.ndarray,
    rows: np.ndarray,
    columns: list[int],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Mean, standard deviation and years of history, each broadcastable to rows by columns."""
    scale = people[rows][:, columns] / PER
    if rule.value is not None:
        level = rule.value * (scale if rule.method == "fixed_incidence" else np.ones_like(scale))
        return level, np.zeros_like(scale), np.full_like(scale, np.nan)
    excluded = np.isin(year_of, rule.exclude_years)[:, None]
    if rule.method == "pooled_incidence":
        incidence = np.where(excluded, np.nan, counts / people * PER)
        mean, sd = _moments(_sums_before(incidence)[:, rows].sum(axis=2, keepdims=True))
        weeks_known = np.append(0, np.isfinite(incidence).any(axis=1).cumsum())[rows, None]
        return mean * scale, sd * scale, np.round(weeks_known / WEEKS_A_YEAR)
    sums = _sums_before(np.where(excluded, np.nan, counts[:, columns]))
    if rule.method == "historical_mean":
        return *_moments(sums[:, rows]), np.round(sums[0, rows] / WEEKS_A_YEAR)
    return _endemic_channel(rule, sums, rows)


def _endemic_channel(
    rule: ThresholdRule, sums: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    # A year left out by name is made up for by an older one.
    years_back = np.arange(1, rule.years + len(rule.exclude_years) + 1)
    centres = rows - np.round(years_back * WEEKS_A_YEAR).astype(int)[:, None]
    first = (centres - rule.window_weeks).clip(0)
    beyond = (centres + rule.window_weeks + 1).clip(0)
    by_year = sums[:, beyond] - sums[:, first]
    usable = by_year[0] >= max(rule.window_weeks, 1)
    usable &= usable.cumsum(axis=0) <= rule.years
    history = usable.sum(axis=0)
    if rule.epidemic_ratio:
        level = np.ma.array(by_year[1] / by_year[0].clip(1), mask=~usable)
        usual = np.ma.median(level, axis=0).filled(np.inf).clip(1)
        calm = usable & (level.data <= rule.epidemic_ratio * usual)
        usable = np.where(calm.sum(axis=0) >= rule.min_years, calm, usable)
    return *_moments((by_year * usable).sum(axis=1)), history


def _sums_before(values: np.ndarray) -> np.ndarray:
    """At each row, the number, sum and sum of squares of the known values in earlier rows."""
    known = np.nan_to_num(values)
    sums = np.zeros((3, len(values) + 1, values.shape[1]))
    for power, term in enumerate((np.isfinite(values), known, known**2)):
        np.cumsum(term, axis=0, out=sums[power, 1:])
    return sums


def _moments(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and sample standard deviation; NaN for fewer than two values."""
    number, total, squares = sums
    number = np.where(number >= 2, number, np.nan)
    return total / number, np.sqrt(((squares - total**2 / number) / (number - 1)).clip(0))
