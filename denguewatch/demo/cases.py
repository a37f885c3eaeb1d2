"""Simulated counts as the DOH's weekly export lays them out, late reports included."""

from pathlib import Path

import numpy as np
import pandas as pd

TITLE = "SIMULATED DATA - not real dengue counts"
HXL_TAGS = "#adm2+name,#affected+infected,#affected+killed,#date,#region"
DEATHS_PER_CASE = 0.004
# The share of a week's cases first reported in the first, second, third and fourth export.
DELAY_SHARES = (0.65, 0.22, 0.09, 0.04)
RESTATED_WEEKS = 8


def write_exports(
    folder: Path, cases: pd.DataFrame, areas: pd.DataFrame, count: int, seed: int = 0
) -> dict[pd.Timestamp, Path]:
    """The last `count` Sundays' exports by date: the whole history, then recent weeks only."""
    rng = np.random.default_rng(seed)
    reported_by_age = rng.multinomial(cases.to_numpy(), DELAY_SHARES).cumsum(axis=-1)
    deaths = rng.binomial(reported_by_age[..., 0], DEATHS_PER_CASE)
    folder.mkdir(parents=True, exist_ok=True)
    exports: dict[pd.Timestamp, Path] = {}
    for end in range(len(cases) - count + 1, len(cases) + 1):
        rows = np.arange(end - RESTATED_WEEKS if exports else 0, end)
        age = np.minimum(end - 1 - rows, len(DELAY_SHARES) - 1)
        day = cases.index[end - 1] + pd.Timedelta(days=7)
        exports[day] = folder / f"SIMULATED_dengue_{day:%Y-%m-%d}.csv"
        seen = pd.DataFrame(reported_by_age[rows, :, age], cases.index[rows], cases.columns)
        _write(exports[day], seen, deaths[rows], areas)
    return exports


def _write(path: Path, cases: pd.DataFrame, deaths: np.ndarray, areas: pd.DataFrame) -> None:
    places = areas.loc[cases.columns]
    dates = [f"{week.month}/{week.day}/{week.year}" for week in cases.index]
    table = pd.DataFrame(
        {
            "loc": places["name"].str.upper().to_numpy().repeat(len(cases)),
            "cases": cases.to_numpy().T.ravel(),
            "deaths": deaths.T.ravel(),
            "date": np.tile(dates, len(places)),
            "Region": places["region_code"].map(areas["name"]).to_numpy().repeat(len(cases)),
        }
    )
    header, rows = table.to_csv(index=False, lineterminator="\n").split("\n", 1)
    path.write_text("\n".join([TITLE, header, HXL_TAGS, rows]), encoding="utf-8")
