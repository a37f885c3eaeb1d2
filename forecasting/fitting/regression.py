"""The base of the scikit-learn models: one regression of log growth over all areas."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np

from forecasting.fitting.point import PointModel
from forecasting.fitting.weather import INPUTS, Weather
from forecasting.fitting.windows import (
    FEWEST_EXAMPLES,
    Cells,
    Windows,
    conditions,
    every_cell,
    held_out,
)
from forecasting.panel import Panel

LAGS = 10
MOST_ERRORS = 10_000


class WindowRegression(PointModel):
    most_examples = 50_000

    @abstractmethod
    def estimator(self, examples: int) -> Any:
        """An unfitted scikit-learn regressor with an output for each horizon."""

    def fit(self, panel: Panel) -> Self:
        """Errors come from weeks left out of a first fit; its own would be far too small."""
        self.weather = Weather.fit(panel)
        windows = self._windows(panel)
        rows = np.arange(len(panel.weeks))
        self._train(windows, rows[~held_out(rows)])
        checked = np.random.default_rng(self.seed).permutation(rows[held_out(rows)])
        self.learn_errors(panel, checked[: 1 + MOST_ERRORS // len(panel.areas)])
        self._train(windows, rows)
        return self

    def log_points(self, panel: Panel, rows: np.ndarray) -> np.ndarray:
        windows = self._windows(panel)
        growth = np.zeros((len(rows), len(panel.areas), self.horizons))
        if self.regressor is not None:
            cells = every_cell(rows, np.arange(len(panel.areas)))
            growth = self.regressor.predict(_features(windows, cells)).reshape(growth.shape)
        return windows.level[rows, :, None] + growth

    def notices(self) -> list[str]:
        if self.regressor is None:
            return [
                "The history is too short or flat to train on, so the recent level is forecast."
            ]
        return []

    def _windows(self, panel: Panel) -> Windows:
        return Windows.of(panel.cases.to_numpy(float), conditions(panel, self.weather))

    def _train(self, windows: Windows, rows: np.ndarray) -> None:
        cells, growth = windows.examples(self.horizons, rows, self.most_examples, self.seed)
        self.regressor = None
        if len(growth) >= FEWEST_EXAMPLES and np.ptp(growth, axis=0).all():
            self.regressor = self.estimator(len(growth)).fit(_features(windows, cells), growth)


def _features(windows: Windows, cells: Cells) -> np.ndarray:
    """The lags of cases, the newest step of everything else, and the window's mean weather."""
    window = windows.inputs(cells, LAGS).astype(float)
    return np.hstack([window[..., 0], window[:, -1, 1:], window[..., -len(INPUTS) :].mean(axis=1)])
