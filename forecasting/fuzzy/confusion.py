"""Scores of a yes-or-no prediction."""

from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Confusion:
    """A ratio with nothing to divide by is NaN."""

    hits: float
    false_alarms: float
    misses: float
    correct_lows: float

    @classmethod
    def of(cls, said: np.ndarray, was: np.ndarray, weights: np.ndarray | float = 1.0) -> Self:
        cells = (said & was, said & ~was, ~said & was, ~said & ~was)
        return cls(*(float((cell * weights).sum()) for cell in cells))

    @property
    def ppv(self) -> float:
        return _share(self.hits, self.false_alarms)

    @property
    def npv(self) -> float:
        return _share(self.correct_lows, self.misses)

    @property
    def sensitivity(self) -> float:
        return _share(self.hits, self.misses)

    @property
    def specificity(self) -> float:
        return _share(self.correct_lows, self.false_alarms)

    def f_score(self, beta: float) -> float:
        """Beta under 1 favours PPV; over 1, sensitivity."""
        return _share((1 + beta**2) * self.hits, beta**2 * self.misses + self.false_alarms)


def _share(part: float, rest: float) -> float:
    return part / (part + rest) if part + rest else float("nan")
