"""Find the outbreaks in a series of weekly counts."""

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

OUTBREAK_WEEKS = 40
MIN_REPORTS = 10
MIN_RISE = 3  # cases a week


def find_outbreaks(counts: np.ndarray) -> list[slice]:
    """The weeks from trough to trough around each peak that at least doubles its surroundings.

    Peaks are 40 weeks apart or more. A rise that has not yet turned is not an outbreak.
    """
    series = pd.Series(counts).interpolate(limit_direction="both").fillna(0)
    smooth = series.rolling(5, center=True, min_periods=1).mean().to_numpy()
    peaks, _ = find_peaks(
        smooth, distance=OUTBREAK_WEEKS, prominence=np.maximum(smooth / 2, MIN_RISE)
    )
    outbreaks = []
    taken = 0
    for peak, following in zip(peaks, np.r_[peaks, len(smooth)][1:], strict=True):
        before = smooth[max(taken, peak - OUTBREAK_WEEKS) : peak + 1]
        after = smooth[peak : min(following, peak + OUTBREAK_WEEKS)]
        taken = int(peak + after.argmin() + 1)
        span = slice(int(peak - before[::-1].argmin()), taken)
        if np.isfinite(counts[span]).sum() >= MIN_REPORTS:
            outbreaks.append(span)
    return outbreaks
