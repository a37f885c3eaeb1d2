"""The papers' weather inputs, as they were known at each week."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from forecasting.panel import Panel

# For each input, the first of these that the training panel has.
INPUTS = (("rain_mm",), ("temp_max_c", "temp_mean_c"), ("humidity_pct",))
CARRY_WEEKS = 8
MEAN_WEEKS = 4
LAG_WEEKS = 4


@dataclass(frozen=True)
class Scale:
    slot: int
    name: str
    low: float
    high: float
    mean: float
    deviation: float


@dataclass(frozen=True)
class Weather:
    """Standardised on the training weeks. Whatever is missing reads as average, that is 0."""

    scales: tuple[Scale, ...]

    @classmethod
    def fit(cls, panel: Panel) -> Self:
        scales = []
        for slot, names in enumerate(INPUTS):
            for name in filter(panel.covariates.__contains__, names):
                values = panel.known(name).to_numpy(float)
                values = values[np.isfinite(values)]
                if not values.size:
                    continue
                low, high = np.quantile(values, [0.01, 0.99])  # stations send wild readings
                values = values.clip(low, high)
                if high > low:
                    scales.append(Scale(slot, name, low, high, values.mean(), values.std()))
                    break
        return cls(tuple(scales))

    def weekly(self, panel: Panel) -> np.ndarray:
        """Shaped (weeks, areas, 3)."""
        inputs = np.zeros((*panel.cases.shape, len(INPUTS)))
        for scale in self.scales:
            if scale.name in panel.covariates:
                known = panel.known(scale.name).ffill(limit=CARRY_WEEKS).to_numpy(float)
                standard = (known.clip(scale.low, scale.high) - scale.mean) / scale.deviation
                inputs[..., scale.slot] = np.nan_to_num(standard)
        return inputs

    def regressors(self, panel: Panel) -> np.ndarray:
        """For each week and four past the end, the four-week mean known four weeks earlier."""
        weekly = self.weekly(panel)
        means = pd.DataFrame(weekly.reshape(len(weekly), -1)).rolling(MEAN_WEEKS, 1).mean()
        return np.pad(means.to_numpy().reshape(weekly.shape), ((LAG_WEEKS, 0), (0, 0), (0, 0)))


def regressor_rows(rows: np.ndarray, horizons: int) -> np.ndarray:
    """The row of `regressors` for each origin and horizon; past the lag, the newest is held."""
    return rows[:, None] + np.arange(1, horizons + 1).clip(max=LAG_WEEKS)
