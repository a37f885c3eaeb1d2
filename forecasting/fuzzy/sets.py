"""Fuzzy sets over the variables, and the words for each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from forecasting.fuzzy.variables import Variable

# A condition holds from this membership up, which is where its words put the boundary.
HOLDS = 0.5
# Multiples of the threshold for high incidence; "raised" gives way to "high" at exactly 1.
INCIDENCE_PEAKS = {
    "very low": 0.125, "low": 0.25, "moderate": 0.5, "raised": 0.8, "high": 1.2, "very high": 2.0,
}  # fmt: skip
GROWTH_PEAKS = {"falling": 0.8, "steady": 1.0, "rising": 1.3, "rising fast": 1.9}
GROWTH_UNIONS = {
    "steady or above": "not falling",
    "steady or below": "not rising",
    "rising or above": "rising",
    "rising or below": "not rising fast",
}
QUANTILES = (0.1, 0.4, 0.7, 0.95)
LABELS = {
    2: ("low", "high"),
    3: ("low", "medium", "high"),
    4: ("low", "medium", "high", "very high"),
}


@dataclass(frozen=True)
class FuzzySet:
    """A trapezoid that rises and falls between the given values; None leaves that side open."""

    variable: str
    words: str
    rise: tuple[float, float] | None
    fall: tuple[float, float] | None
    period: float | None = None

    def membership(self, values: np.ndarray) -> np.ndarray:
        """From 0 to 1. An unknown value belongs to no set."""
        if self.period and self.rise:
            values = (values - self.rise[0]) % self.period + self.rise[0]
        degree = np.ones(len(values))
        if self.rise:
            degree = np.minimum(degree, np.interp(values, self.rise, (0, 1)))
        if self.fall:
            degree = np.minimum(degree, np.interp(values, self.fall, (1, 0)))
        return np.where(np.isnan(values), 0, degree)


def fuzzy_sets(values: Mapping[Variable, np.ndarray], threshold: float) -> list[FuzzySet]:
    """The sets of every variable that varies, placed by the training `values` alone."""
    sets = []
    for variable, sample in values.items():
        known = sample[~np.isnan(sample)]
        if len(known) == 0 or np.ptp(known) < 1e-9:
            continue
        if variable.kind == "season":
            sets += _seasons(variable)
        elif variable.kind == "incidence":
            sets += _ladder(variable, {k: v * threshold for k, v in INCIDENCE_PEAKS.items()})
        elif variable.kind == "growth":
            sets += _ladder(variable, GROWTH_PEAKS)
        else:
            peaks = np.unique(np.quantile(known, QUANTILES).round(9))
            if len(peaks) == 1:  # nearly always one value, as storms are
                peaks = np.array([known.min(), known.max()])
            sets += _ladder(variable, dict(zip(LABELS[len(peaks)], peaks.tolist(), strict=True)))
    return sets


def memberships(
    sets: Sequence[FuzzySet], values: Mapping[Variable, np.ndarray], rows: int
) -> np.ndarray:
    """Shaped (sets, rows). A variable that is absent counts as unknown."""
    by_name = {variable.name: column for variable, column in values.items()}
    degrees = np.zeros((len(sets), rows), dtype=np.float32)
    for index, fuzzy_set in enumerate(sets):
        if fuzzy_set.variable in by_name:
            degrees[index] = fuzzy_set.membership(by_name[fuzzy_set.variable])
    return degrees


def _ladder(variable: Variable, peaks: Mapping[str, float]) -> list[FuzzySet]:
    """Overlapping triangles, and their unions from either end ("high or above").

    Without the unions, the few weeks before an outbreak are split over too many rules.
    """
    labels = list(peaks)
    slopes = [None, *pairwise(peaks.values()), None]
    spans = [(label, slopes[i], slopes[i + 1]) for i, label in enumerate(labels)]
    for label, rise, fall in spans[1:-1]:
        spans += [(f"{label} or above", rise, None), (f"{label} or below", None, fall)]
    return [
        FuzzySet(variable.name, _condition(variable, label, rise, fall), rise, fall)
        for label, rise, fall in spans
    ]


def _condition(
    variable: Variable,
    label: str,
    rise: tuple[float, float] | None,
    fall: tuple[float, float] | None,
) -> str:
    low, high = (slope and round_for_reading(sum(slope) / 2) for slope in (rise, fall))
    span = f"{low} to {high}" if low and high else f"at least {low}" if low else f"at most {high}"
    if variable.kind == "growth":
        trend = GROWTH_UNIONS.get(label, label)
        return f"{variable.words} were {trend} ({span} times the month before)"
    return f"{variable.words} was {label} ({f'{span} {variable.unit}'.strip()})"


def _seasons(variable: Variable) -> list[FuzzySet]:
    """Windows of 4 and 12 weeks that wrap round the new year."""
    return [
        FuzzySet(
            variable.name,
            f"{variable.words} is in weeks {first} to {(first + length - 2) % 52 + 1} of the year",
            (first - 2, first + 1),
            (first + length - 2, first + length + 1),
            period=52,
        )
        for length in (4, 12)
        for first in range(1, 53, 4)
    ]


def round_for_reading(value: float) -> str:
    """Three significant figures, never in scientific notation."""
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")
