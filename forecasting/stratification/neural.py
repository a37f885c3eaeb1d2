"""The paper's small neural network, which learns the classes that the rules give."""

import warnings
from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from forecasting.stratification.classes import FREE_FROM_PCT, Year, classify
from forecasting.stratification.plan import History, observed_year

HIDDEN_UNITS = (5, 10, 20, 30, 45)
LEARNING_RATES = (0.1, 0.05, 0.01)
FOLDS = 5
YEAR_COLUMNS = ["cases_1", "cases_2", "cases_3"]
EXAMPLE_COLUMNS = ["area", *YEAR_COLUMNS, "larva_free_pct", "stratum"]


def observed_examples(history: History, free_from_pct: float = FREE_FROM_PCT) -> pd.DataFrame:
    """Every area and three consecutive calendar years to which the rules give a class."""
    starts = [pd.Timestamp(year, 1, 1) for year in history.cases.whole.index.year.unique()]
    rows = []
    for area in history.areas:
        years: list[Year] = [observed_year(history.cases, area, start) for start in starts]
        index = history.index_of(area)
        yearly_index = index.groupby(index.index.year).mean()
        for last in range(2, len(years)):
            three, pct = years[last - 2 : last + 1], yearly_index.get(starts[last].year, np.nan)
            stratum, _ = classify(three, pct, free_from_pct)
            if stratum != "undetermined":
                rows.append((area, *(year.cases for year in three), pct, stratum))
    return pd.DataFrame(rows, columns=EXAMPLE_COLUMNS)


def cross_validate(
    examples: pd.DataFrame,
    hidden_units: Sequence[int] = HIDDEN_UNITS,
    learning_rates: Sequence[float] = LEARNING_RATES,
) -> pd.DataFrame:
    """Agreement with the rules for each network, beside always naming the commonest class.

    An area's three-year windows overlap, so each area stays within one of the five folds.
    """
    from sklearn.dummy import DummyClassifier
    from sklearn.impute import SimpleImputer
    from sklearn.metrics import accuracy_score, balanced_accuracy_score
    from sklearn.model_selection import GroupKFold, cross_val_predict
    from sklearn.neural_network import MLPClassifier
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    if examples["area"].nunique() < FOLDS:
        raise ValueError(f"it needs {FOLDS} areas with three years of counts")
    truth = examples["stratum"].to_numpy(dtype=str)
    if len(set(truth)) == 1:
        raise ValueError(f"all {len(truth)} examples are {truth[0]}, so there is nothing to learn")
    # The class turns on 0 against 1 case, which a linear scale would hide.
    inputs = np.column_stack([np.log1p(examples[YEAR_COLUMNS]), examples["larva_free_pct"]])
    models = {"commonest class": DummyClassifier()} | {
        f"{units} units, rate {rate:g}": make_pipeline(
            SimpleImputer(keep_empty_features=True),
            StandardScaler(),
            MLPClassifier(
                (units,), "logistic", learning_rate_init=rate, max_iter=500, random_state=0
            ),
        )
        for units, rate in product(hidden_units, learning_rates)
    }
    rows = {}
    for name, model in models.items():
        with warnings.catch_warnings(action="ignore"):  # the limit on epochs is intended
            said = cross_val_predict(
                model, inputs, truth, groups=examples["area"], cv=GroupKFold(FOLDS)
            )
        rows[name] = (accuracy_score(truth, said), balanced_accuracy_score(truth, said))
    scores = pd.DataFrame.from_dict(rows, orient="index", columns=["accuracy", "balanced_accuracy"])
    return scores.rename_axis("network")
