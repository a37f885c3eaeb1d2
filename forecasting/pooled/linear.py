"""A robust ridge regression for each horizon."""

from typing import Self

import numpy as np

from forecasting.pooled.table import Examples, Input, Table, Theme

PENALTY = 30.0
PENALTIES = {Theme.TREND: 0.2, Theme.HISTORY: 10.0, Theme.NOISE: 10.0, Theme.COVARIATE: 3.0}
INTERACTION_PENALTY = 8.0
HUBER = 0.3


def robust_ridge(
    design: np.ndarray, target: np.ndarray, weights: np.ndarray, penalties: np.ndarray
) -> np.ndarray:
    """Coefficients under a Huber loss, by two rounds of reweighting from a forecast of zero."""
    target = target.astype(np.float32)
    errors = target
    for _ in range(2):
        root = np.sqrt(weights * HUBER / np.maximum(np.abs(errors), HUBER))
        scaled = design * root[:, None]
        gram = scaled.T @ scaled + np.diag(penalties)
        coefficients = np.linalg.solve(gram, scaled.T @ (root * target)).astype(np.float32)
        errors = target - design @ coefficients
    return coefficients


def penalty(item: Input, rows_a_week: float) -> float:
    repeats = max(1.0, rows_a_week / 10) if item.shared else 1.0
    return PENALTY * PENALTIES.get(item.theme, 1.0) * repeats


class Linear:
    """Slopes vary with an area's size and noise: a steady series is smoothed less."""

    def __init__(self, seed: int, thorough: bool) -> None:
        self.coefficients: list[np.ndarray] = []

    def fit(self, examples: Examples) -> Self:
        weights = examples.weights(0.3)
        rows_a_week = len(weights) / len(np.unique(examples.table.week))
        for horizon, growth in enumerate(examples.growth.T, 1):
            known = np.isfinite(growth)
            table = examples.table.for_horizon(horizon).rows(known)
            plain = np.array([penalty(item, rows_a_week) for item in table.inputs])
            varying = INTERACTION_PENALTY * plain[_varying(table)]
            penalties = np.concatenate([plain, varying, varying, [PENALTY]])
            fitted = robust_ridge(_design(table), growth[known], weights[known], penalties)
            self.coefficients.append(fitted)
        return self

    def predict(self, table: Table) -> np.ndarray:
        return np.column_stack(
            [_design(table.for_horizon(h)) @ c for h, c in enumerate(self.coefficients, 1)]
        )


def _varying(table: Table) -> np.ndarray:
    return np.array(
        [
            item.theme not in (Theme.NOISE, Theme.COVARIATE)
            and (not item.shared or "growth" in item.name)
            for item in table.inputs
        ]
    )


def _design(table: Table) -> np.ndarray:
    varying = table.values[:, _varying(table)]
    noise = 2 * table.column("jitter")[:, None]
    size = (table.column("level")[:, None] / 2).clip(-1.5, 1.5)
    return np.hstack([table.values, varying * noise, varying * size, np.ones_like(size)])
