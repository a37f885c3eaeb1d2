"""Small simulated panels."""

from dataclasses import replace

import numpy as np
import pandas as pd

from forecasting.panel import Panel


def seasonal_panel(weeks=72, sizes=(8, 40, 200), seed=0, start="2020-01-05"):
    random = np.random.default_rng(seed)
    index = pd.date_range(start, periods=weeks, freq="7D")
    areas = [f"area {n}" for n in range(len(sizes))]
    season = np.exp(np.sin(2 * np.pi * np.arange(weeks) / 52.18))[:, None]
    drift = np.exp(random.normal(0, 0.05, (weeks, len(sizes))).cumsum(axis=0))

    def table(values):
        return pd.DataFrame(values, index, areas, dtype=float)

    return Panel(
        cases=table(random.poisson(season * drift * np.array(sizes))),
        population=table(np.full(drift.shape, 500_000)),
        covariates={"rain_mm": table(random.gamma(2, 20, drift.shape))},
        delays={"rain_mm": 2},
        neighbours={area: [areas[n - 1]] for n, area in enumerate(areas)} if len(areas) > 1 else {},
        regions=dict.fromkeys(areas, "north"),
    )


def changed_after(panel, week):
    """The same panel with everything that was not yet known in `week` made different."""

    def changed(table, delay=0):
        table = table.copy()
        later = table.index > week - pd.Timedelta(weeks=delay)
        table.loc[later] = table.loc[later] * 7 + 50
        table.iloc[-2, 0] = np.nan
        return table

    return replace(
        panel,
        cases=changed(panel.cases),
        population=changed(panel.population),
        covariates={n: changed(t, panel.delays.get(n, 0)) for n, t in panel.covariates.items()},
    )


def as_long(panel):
    table = panel.cases.rename_axis(index="week_start", columns="area").stack().rename("cases")
    return table.reset_index().assign(population=500_000)
