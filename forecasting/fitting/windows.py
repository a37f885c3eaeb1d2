"""Sliding windows over weekly series: the inputs and targets of the learned models."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from forecasting.fitting.weather import INPUTS, Weather
from forecasting.panel import Panel

CHANNELS = 5 + len(INPUTS)
BLOCK_WEEKS = 10
BRIDGED_WEEKS = 4
FEWEST_EXAMPLES = 30

Cells = tuple[np.ndarray, np.ndarray]  # the week and the column of each window's last step


def held_out(rows: np.ndarray) -> np.ndarray:
    """Every fourth block of ten weeks, which works through the seasons as the years pass."""
    return rows // BLOCK_WEEKS % 4 == 3


def every_cell(rows: np.ndarray, columns: np.ndarray) -> Cells:
    return np.repeat(rows, len(columns)), np.tile(columns, len(rows))


def conditions(panel: Panel, weather: Weather) -> np.ndarray:
    """Season and weather, shaped (weeks, areas, 5)."""
    angle = 2 * np.pi * panel.weeks.day_of_year.to_numpy() / 365.25
    season = np.column_stack([np.sin(angle), np.cos(angle)])[:, None].repeat(len(panel.areas), 1)
    return np.concatenate([season, weather.weekly(panel)], axis=-1, dtype=np.float32)


@dataclass(frozen=True)
class Windows:
    """Log counts are read against a smoothed level, so one model serves areas of any size."""

    logs: np.ndarray
    level: np.ndarray
    steps: np.ndarray

    @classmethod
    def of(cls, counts: np.ndarray, surroundings: np.ndarray) -> Self:
        """From counts (weeks, series) and their `conditions`."""
        logs = pd.DataFrame(np.log1p(counts))
        level = logs.ewm(alpha=0.5).mean()
        own = np.stack([logs.ffill(), level / 3, level - logs.expanding().mean()], axis=-1)
        steps = np.concatenate([own, surroundings], axis=-1, dtype=np.float32)
        return cls(logs.to_numpy(), level.to_numpy(), steps)

    def inputs(self, cells: Cells, length: int) -> np.ndarray:
        """Shaped (cells, length, CHANNELS). Steps before a series began are 0."""
        rows, columns = cells
        weeks = rows[:, None] + np.arange(1 - length, 1)
        window = self.steps[weeks.clip(0), columns[:, None]]
        window[..., 0] -= self.level[cells][:, None]
        window[(weeks < 0) | np.isnan(window[..., 0])] = 0
        return window

    def examples(
        self, horizons: int, rows: np.ndarray, most: int, seed: int
    ) -> tuple[Cells, np.ndarray]:
        """Up to `most` reported cells in these rows, with the log growth after each."""
        bridged = pd.DataFrame(self.logs).interpolate(limit=BRIDGED_WEEKS, limit_area="inside")
        whole = bridged.notna().rolling(horizons).sum().shift(-horizons).to_numpy() == horizons
        found, columns = np.nonzero((whole & np.isfinite(self.logs))[rows])
        chosen = np.random.default_rng(seed).permutation(len(found))[:most]
        cells = rows[found[chosen]], columns[chosen]
        future = bridged.to_numpy()[
            cells[0][:, None] + np.arange(1, horizons + 1), cells[1][:, None]
        ]
        return cells, (future - self.level[cells][:, None]).astype(np.float32)
