"""Score the stratification rules and the neural classifier on the Sleman paper's own tables.

python -m benchmarks.sleman_tables PAPER.txt
"""

import argparse
import re
from pathlib import Path

import pandas as pd

from forecasting.stratification.classes import Year, classify
from forecasting.stratification.neural import EXAMPLE_COLUMNS, cross_validate

CLASSES = {"1": "endemic", "2": "sporadic", "3": "potential", "4": "free"}
ROW = re.compile(r"\| \d+ \| (\w+) \| (\d+) \| (\d+) \| (\d+) \| (.+?) \| .*K(\d)\)? \|")
# Table 1 gives the index as a bound; each is read as the hardest value that meets it.
BOUNDS = {"--": "nan", "< 95%": "94.9", "≥ 95%": "95"}


def read_tables(paper: Path) -> pd.DataFrame:
    """Tables 1 and 9 to 11, from a text of the paper with its tables in Markdown."""
    rows, table = [], 0
    for line in paper.read_text(encoding="utf-8").splitlines():
        if title := re.match(r"Table (\d+)\. ", line):
            table = int(title[1])
        elif table in (1, 9, 10, 11) and (row := ROW.match(line)):
            area, *counts, index, number = row.groups()
            pct = float(BOUNDS.get(index, index))
            rows.append((table, area, *map(int, counts), pct, CLASSES[number]))
    return pd.DataFrame(rows, columns=["table", *EXAMPLE_COLUMNS])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paper", type=Path)
    rows = read_tables(parser.parse_args().paper)
    said = [
        classify([Year(r.cases_1), Year(r.cases_2), Year(r.cases_3)], r.larva_free_pct)[0]
        for r in rows.itertuples()
    ]
    print(f"The rules give {(rows['stratum'] == said).sum()} of {len(rows)} printed classes.")
    print(cross_validate(rows[rows["table"] > 1]).round(3).to_string())


if __name__ == "__main__":
    main()
