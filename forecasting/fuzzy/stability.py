"""Finding the areas whose reporting is too unsteady to learn from."""

import numpy as np
import pandas as pd

MAX_MISSING_SHARE = 0.2
MAX_DROP_OFF_SHARE = 0.05
DROP_OFF_LEVEL = 5  # a true zero has a chance under 1% at five cases a week
MAX_NOISE = 0.6
MAX_BASELINE_SHIFT = 4.0


def unstable_areas(cases: pd.DataFrame) -> dict[str, str]:
    """The reason for each area left out. Weeks that nobody reported count against nobody."""
    cases = cases.dropna(how="all")
    around = cases.rolling(9, center=True, min_periods=3).median()
    overall = cases.mean(axis=1)
    usual = np.outer(overall, cases.div(overall, axis=0).median())
    drop_offs = (cases == 0) & ((around >= DROP_OFF_LEVEL) | (usual >= DROP_OFF_LEVEL))
    tests = {
        "many weeks unreported": cases.isna().mean() > MAX_MISSING_SHARE,
        "often zero when cases are expected": drop_offs.sum() > MAX_DROP_OFF_SHARE * cases.count(),
        "erratic from week to week": _noise(cases, around) > MAX_NOISE,
        "baseline shifted against other areas": _baseline_shift(cases) > MAX_BASELINE_SHIFT,
    }
    reasons: dict[str, str] = {}
    for reason, failed in tests.items():
        for area in failed.index[failed]:
            reasons.setdefault(area, reason)
    return reasons


def _noise(cases: pd.DataFrame, around: pd.DataFrame) -> pd.Series:
    """The median log distance of a busy week from the weeks on either side."""
    logs = np.log1p(cases)
    jumps = (logs - (logs.shift(1) + logs.shift(-1)) / 2).abs().where(around >= 2 * DROP_OFF_LEVEL)
    return jumps.median().where(jumps.count() >= 20)


def _baseline_shift(cases: pd.DataFrame) -> pd.Series:
    """The factor by which quiet weeks changed between halves, beyond the change all areas share.

    An outbreak raises the peaks; a hospital that starts reporting raises the quiet weeks too.
    """
    half = len(cases) // 2
    early, late = (part.quantile(0.25) + 2 for part in (cases.iloc[:half], cases.iloc[half:]))
    change = np.log(late / early)
    return np.exp((change - change.median()).abs())
