"""A regular grid, and values on it that are read a window at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

DEGREES = "EPSG:4326"
SINUSOIDAL = "+proj=sinu +R=6371007.181 +units=m +no_defs"


@dataclass(frozen=True)
class Grid:
    """Rows run north to south and columns west to east, from the outer corner."""

    crs: str
    west: float
    north: float
    cell_width: float
    cell_height: float
    rows: int
    columns: int

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        east = self.west + self.columns * self.cell_width
        return self.west, self.north - self.rows * self.cell_height, east, self.north

    def window(self, rows: slice, columns: slice) -> Self:
        return replace(
            self,
            west=self.west + columns.start * self.cell_width,
            north=self.north - rows.start * self.cell_height,
            rows=rows.stop - rows.start,
            columns=columns.stop - columns.start,
        )


@dataclass(frozen=True)
class Field:
    """`read(rows, columns)` gives physical values, NaN wherever a cell must not enter a mean."""

    grid: Grid
    read: Callable[[slice, slice], np.ndarray]

    @classmethod
    def of(cls, grid: Grid, values: np.ndarray) -> Self:
        return cls(grid, lambda rows, columns: values[rows, columns])


def mirrored(window: slice, length: int) -> slice:
    """The same cells, counted from the other end of the axis."""
    return slice(length - window.stop, length - window.start)
