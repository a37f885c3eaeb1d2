"""Errors on held-out weeks of the training data, and the choices made from them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Protocol, Self

import numpy as np

from forecasting.pooled.linear import Linear, penalty, robust_ridge
from forecasting.pooled.table import Examples, Input, Table

FOLDS = 3
BLOCK_WEEKS = 13
MOST_FOLD_ROWS = 10_000
SMALLEST_GAIN = 0.002
SKILL_POWER = 10  # a member with 7% more error gets half the weight
LARGEST_GROWTH = 2.0


class Learner(Protocol):
    def fit(self, examples: Examples) -> Self: ...

    def predict(self, table: Table) -> np.ndarray:
        """Log growth over the level, shaped (rows, horizons)."""
        ...


def growth_of(learner: Learner, table: Table) -> np.ndarray:
    growth = learner.predict(table)
    if not np.isfinite(growth).all():
        raise ValueError("its forecasts are not numbers")
    return growth.clip(-LARGEST_GROWTH, LARGEST_GROWTH)


def folds(examples: Examples) -> Iterator[tuple[Examples, np.ndarray]]:
    """Training examples and a mask of held-out rows. Whole blocks of weeks are held out of all
    areas at once, as origins and as targets, since areas rise and fall together."""
    week, horizons = examples.table.week, examples.growth.shape[1]
    block = int(np.clip(len(np.unique(week)) // FOLDS, 1, BLOCK_WEEKS))
    fold_of = (week.max() - week[:, None] - np.arange(horizons + 1)) // block % FOLDS
    for fold in range(FOLDS):
        held_out = fold_of[:, 0] == fold
        hidden = np.where(fold_of[:, 1:] == fold, np.nan, examples.growth)
        # In a history of a few blocks, hiding targets can leave a horizon with no example.
        growth = np.where(np.isfinite(hidden[~held_out]).sum(axis=0) > 1, hidden, examples.growth)
        rows = np.flatnonzero(~held_out)
        rows = np.sort(np.random.default_rng(fold).permutation(rows)[:MOST_FOLD_ROWS])
        yield replace(examples, growth=growth).rows(rows), held_out


def held_out_growth(make: Callable[[], Learner], examples: Examples) -> np.ndarray:
    """Each row's forecast from a learner that did not train on its weeks."""
    growth = np.zeros(examples.growth.shape)
    for training, held_out in folds(examples):
        growth[held_out] = growth_of(make().fit(training), examples.table.rows(held_out))
    return growth


def loss(examples: Examples, growth: np.ndarray) -> float:
    """The weighted mean absolute log error."""
    errors = np.abs(examples.growth - growth) * examples.weights(0.3)[:, None]
    return float(np.nanmean(errors)) + 1e-6


def skill_weights(losses: dict[str, float]) -> dict[str, float]:
    """Close to equal unless a member is clearly worse: fitted weights did not hold up."""
    merit = {name: (min(losses.values()) / value) ** SKILL_POWER for name, value in losses.items()}
    return {name: value / sum(merit.values()) for name, value in merit.items()}


def helpful_inputs(examples: Examples) -> list[Input]:
    """The fixed inputs, and each optional source that explains held-out errors in every fold."""
    table = examples.table
    fixed = [item for item in table.inputs if item.source is None]
    sources = dict.fromkeys(item.source for item in table.inputs if item.source is not None)
    if not sources:
        return fixed
    plain = replace(examples, table=table.columns(fixed))
    errors = examples.growth - held_out_growth(lambda: Linear(0, False), plain)
    known = np.isfinite(errors)
    mean_error = np.nansum(errors, axis=1, keepdims=True) / known.sum(axis=1, keepdims=True)
    chosen = []
    for source in sources:
        inputs = [item for item in table.inputs if item.source == source]
        gains = _gains(Examples(table.columns(inputs), mean_error))
        if min(gains) > 0 and np.mean(gains) > SMALLEST_GAIN:
            chosen += inputs
    return fixed + chosen


def _gains(examples: Examples) -> list[float]:
    """In each fold, the share of the error that a regression on the inputs removes."""
    gains = []
    for training, held_out in folds(examples):
        training = training.rows(np.isfinite(training.growth[:, 0]))
        table, test = training.table, examples.rows(held_out)
        rows_a_week = len(table) / len(np.unique(table.week))
        penalties = np.array([penalty(item, rows_a_week) for item in table.inputs])
        slopes = robust_ridge(table.values, training.growth[:, 0], training.weights(0.3), penalties)
        explained = (test.table.values @ slopes)[:, None]
        gains.append(1 - loss(test, explained) / loss(test, 0 * explained))
    return gains
