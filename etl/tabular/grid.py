"""A sheet of text cells, read row by row so that a large file is never held whole."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from etl.tabular.text import cell_text
from warehouse.errors import InputError

Row = tuple[int, list[Any]]
CHUNK_ROWS = 20_000


@dataclass(frozen=True)
class Limits:
    """Sizes past which a file is refused."""

    file_mb: float = 1000
    unpacked_mb: float = 600
    rows: int = 3_000_000
    columns: int = 6_000
    workbook_cells: int = 40_000_000


@dataclass(frozen=True)
class Sheet:
    """One table of a file. Cells are trimmed text, "" when blank; a workbook's dates are ISO.

    Rows are numbered from 1 as a spreadsheet shows them, and columns from 0.
    """

    file: str
    name: str
    source: Callable[[], Iterator[Row]]
    limits: Limits
    separator: str = ""

    @property
    def label(self) -> str:
        """The file and sheet, for messages."""
        return f"{self.file} [{self.name}]" if self.name else self.file

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not blank, with its number."""
        for number, row in self._raw_rows():
            cells = [cell_text(cell) for cell in row]
            if any(cells):
                yield number, cells

    def grid(self) -> pd.DataFrame:
        """Every row that is not blank, indexed by row number. For files of modest size."""
        rows = dict(self.rows())
        width = max(map(len, rows.values()), default=0)
        padded = [cells + [""] * (width - len(cells)) for cells in rows.values()]
        return pd.DataFrame(padded, index=list(rows), dtype=object)

    def columns(
        self, positions: Sequence[int], after: int, reduce: Callable | None = None
    ) -> tuple[pd.DataFrame, pd.Series]:
        """The chosen columns of the rows below row `after`, and how many cells each row has.

        Other columns are dropped as they are read. `reduce` maps each chunk to what is kept.
        """
        needed = max(positions) + 1
        pick = itemgetter(*positions, positions[0])  # a tuple even for one position
        rows = (row for row in self._raw_rows() if row[0] > after)
        picked = (
            (number, len(row), pick(row if len(row) >= needed else row + [""] * needed))
            for number, row in rows
        )
        frames, widths = [], []
        while True:
            chunk = list(islice(picked, CHUNK_ROWS))
            numbers = pd.Index([row[0] for row in chunk], dtype="int64")
            cells = np.array([row[2] for row in chunk], object).reshape(-1, len(positions) + 1)
            texts = {position: _texts(cells[:, i]) for i, position in enumerate(positions)}
            frame = pd.DataFrame(texts, index=numbers, dtype=object)
            filled = (frame.to_numpy() != "").any(axis=1)
            frames.append(reduce(frame[filled]) if reduce else frame[filled])
            widths.append(pd.Series([row[1] for row in chunk], numbers, dtype="int32")[filled])
            if len(chunk) < CHUNK_ROWS:
                return pd.concat(frames), pd.concat(widths)

    def _raw_rows(self) -> Iterator[Row]:
        for number, row in self.source():
            if number > self.limits.rows:
                raise InputError(
                    self.label, f"has more than the limit of {self.limits.rows:,} rows"
                )
            if len(row) > self.limits.columns and any(row[self.limits.columns :]):
                cause = f"has more than the limit of {self.limits.columns:,} columns"
                raise InputError(self.label, cause, number)
            yield number, row


def _texts(cells: np.ndarray) -> np.ndarray:
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return np.array([cell_text(cell) for cell in distinct], object)[codes]
