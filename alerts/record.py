"""How alerts turned out: outbreaks caught and missed, weeks of notice, false alarms."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from alerts.levels import OUTBREAK

NOT_ASSESSED = -1
CALM_WEEKS = 4  # a shorter lull is the same outbreak
FOLLOW_UP_WEEKS = 8  # an alert answers for this long, and earns no more notice than this


@dataclass(frozen=True)
class Record:
    """Weeks by areas. An outbreak is entered at its first week, an alert when it was raised."""

    hits: np.ndarray
    misses: np.ndarray
    notice_weeks: np.ndarray
    true_alarms: np.ndarray
    false_alarms: np.ndarray
    idle_weeks: np.ndarray  # on alert, with no outbreak under way or coming


def in_outbreak(cases: pd.DataFrame, threshold: pd.DataFrame, outbreak_weeks: int) -> np.ndarray:
    """With hindsight: 1 for a week in a long enough run over the threshold, NaN if unknown."""
    over = (cases > threshold).astype(float).where(cases.notna() & threshold.notna()).to_numpy()
    length = _run_so_far(over) + _run_so_far(over[::-1])[::-1] - 1
    return np.where(np.isnan(over), np.nan, (over == 1) & (length >= outbreak_weeks))


def score(rank: np.ndarray, outbreak: np.ndarray, min_rank: int) -> Record:
    """`rank` is the level in force in each week, and `outbreak` what that week turned out to be.

    An outbreak is caught if an alert was in force before its first week had ended, which no rule
    on that week's count can do. An alert is judged once all its follow-up weeks have passed.
    """
    on, under_way = rank >= min_rank, outbreak == 1
    onset = under_way & ~_any_within(under_way, -CALM_WEEKS, -1) & (rank != NOT_ASSESSED)
    # Weeks spent on alert for the previous outbreak are no notice of this one.
    notice = _run_so_far((on & ~(under_way & ~onset)).astype(float)).clip(max=FOLLOW_UP_WEEKS)

    raised = on & ~_any_within(on, -1, -1) & (rank < OUTBREAK)
    borne_out = _any_within(under_way, -1, FOLLOW_UP_WEEKS - 1)
    known = ~np.isnan(outbreak)
    followed_up = _any_within(known, FOLLOW_UP_WEEKS, len(known))
    return Record(
        hits=onset & on,
        misses=onset & ~on,
        notice_weeks=np.where(onset & on, notice, np.nan),
        true_alarms=raised & followed_up & borne_out,
        false_alarms=raised & followed_up & ~borne_out,
        idle_weeks=on & followed_up & ~borne_out & (rank < OUTBREAK),
    )


def _run_so_far(flags: np.ndarray) -> np.ndarray:
    """Ones running at each row. A single NaN is passed over, as when levels are set."""
    runs = np.zeros((len(flags) + 1, flags.shape[1]))
    unknown = np.isnan(flags)
    for row, flag in enumerate(flags):
        carried = runs[row] * ~unknown[row - 1]
        runs[row + 1] = np.where(unknown[row], carried, (runs[row] + 1) * (flag == 1))
    return runs[1:]


def _any_within(flags: np.ndarray, first: int, last: int) -> np.ndarray:
    """At each row, whether any flag is set from `first` to `last` rows later."""
    so_far = np.vstack([np.zeros((1, flags.shape[1]), int), flags.cumsum(axis=0)])
    rows = np.arange(len(flags))
    return (
        so_far[(rows + last + 1).clip(0, len(flags))] > so_far[(rows + first).clip(0, len(flags))]
    )
