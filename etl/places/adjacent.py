"""Incidence in the areas next to each area."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

COLUMNS = [f"adjacent_incidence_{name}_per_100k" for name in ("mean", "median", "max", "pooled")]


def adjacent_incidence(
    cases: pd.DataFrame, neighbours: Mapping[str, Sequence[str]]
) -> pd.DataFrame:
    """A row for each row of `cases` (`area_code, week_start, cases, population`).

    A neighbour whose week is unknown or held is left out, and with none left the figures are NaN.
    Pooled is the neighbours' cases over their population.
    """
    area_of, codes = pd.factorize(cases["area_code"])
    week_of, weeks = pd.factorize(cases["week_start"])
    usable = cases["cases"].notna() & (cases["population"] > 0)
    if "held_reason" in cases:
        usable &= cases["held_reason"].isna()
    counts, people = np.full((2, len(codes), len(weeks)), np.nan)
    counts[area_of, week_of] = cases["cases"].where(usable).to_numpy(float, na_value=np.nan)
    people[area_of, week_of] = cases["population"].where(usable).to_numpy(float, na_value=np.nan)

    row_of = {code: row for row, code in enumerate(codes)}
    figures = np.full((len(codes), len(weeks), len(COLUMNS)), np.nan)
    for code, row in row_of.items():
        if rows := [row_of[other] for other in neighbours.get(code, ()) if other in row_of]:
            figures[row] = _summarise(counts[rows], people[rows])
    result = cases[["area_code", "week_start"]].reset_index(drop=True)
    result[COLUMNS] = figures[area_of, week_of]
    return result


def _summarise(counts: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Weeks by figures, from neighbours by weeks."""
    rates = np.sort(counts / people, axis=0)  # NaN sorts last
    known = np.isfinite(rates).sum(axis=0)
    week = np.arange(rates.shape[1])
    with np.errstate(invalid="ignore"):
        mean = np.nansum(rates, axis=0) / known
        pooled = np.nansum(counts, axis=0) / np.nansum(people, axis=0)
    median = (rates[(known - 1) // 2, week] + rates[known // 2, week]) / 2
    return 100_000 * np.column_stack([mean, median, rates[known - 1, week], pooled])
