"""Time statsforecast's AutoARIMA on the weeks of a backtest.

    python benchmarks/autoarima.py PANEL.csv START

Run it in an environment of its own with statsforecast, which needs pandas 2. The search is the
non-seasonal one on log counts, which is by far its fastest; gaps are filled with the last count.
"""

import argparse
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd
from statsforecast.models import AutoARIMA

INTERVALS = [10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98]  # the 23 quantiles


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("panel", type=Path)
    parser.add_argument("start", type=pd.Timestamp)
    parser.add_argument("--horizons", type=int, default=8)
    parser.add_argument("--refit-every", type=int, default=26)
    args = parser.parse_args()

    table = pd.read_csv(args.panel, parse_dates=["week_start"], dtype={"area": str})
    cases = table.pivot(index="week_start", columns="area", values="cases").asfreq("7D")
    logs = np.log1p(cases.ffill())
    origins = logs.index[logs.index >= args.start]
    began, fitting = process_time(), 0.0
    for done, area in enumerate(logs, 1):
        for number, origin in enumerate(origins):
            seen = logs[area].loc[:origin].dropna().to_numpy()
            if number % args.refit_every == 0:
                before = process_time()
                model = AutoARIMA().fit(seen)
                fitting += process_time() - before
            model.forward(seen, h=args.horizons, level=INTERVALS)
        print(
            f"{done} of {logs.shape[1]} areas: {process_time() - began:.0f} CPU-seconds, "
            f"{fitting:.0f} of them fitting",
            flush=True,
        )


if __name__ == "__main__":
    main()
