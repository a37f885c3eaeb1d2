"""CSV that is safe to open in a spreadsheet."""

from typing import Any, TextIO

import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@")


def as_plain_text(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if not isinstance(cell, str):
        return cell
    is_formula = cell.lstrip().startswith(FORMULA_STARTS) or cell.startswith(("\t", "\r"))
    return f"'{cell}" if is_formula else cell


def write_csv(table: pd.DataFrame, stream: TextIO) -> None:
    """Write ISO dates, empty cells for unknown values, and no formulas."""
    safe = table.copy(deep=False)
    for name in table.select_dtypes(["object", "str", "category"]).columns:
        # The csv module does not quote a lone carriage return, which would open a new row.
        safe[name] = table[name].map(
            {
                cell: as_plain_text(cell.replace("\r", " ") if isinstance(cell, str) else cell)
                for cell in table[name].dropna().unique()
            }
        )
    safe.columns = [as_plain_text(name) for name in table.columns]
    safe.to_csv(stream, index=False, lineterminator="\n", date_format="%Y-%m-%d")
