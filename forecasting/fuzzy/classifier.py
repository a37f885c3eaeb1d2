"""Choosing a few of the mined rules, and the two ways of applying them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_
from typing import Literal

import numpy as np

from forecasting.fuzzy.apriori import Examples, Rule
from forecasting.fuzzy.sets import HOLDS

Kind = Literal["ordered", "voting"]
KINDS: tuple[Kind, ...] = ("ordered", "voting")
NO_RULE = -1
# A rule must settle this many more rows of its class, and this share of it, to earn its place.
MIN_NEW_ROWS = 5
MIN_NEW_SHARE = 0.03


@dataclass(frozen=True)
class Classifier:
    """Rules in rank order. Where none matches, the class is low: every high has a reason."""

    rules: tuple[Rule, ...]
    kind: Kind
    default_confidence: float

    def predict(self, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row: whether it is high, and the position of the deciding rule or NO_RULE."""
        if not self.rules:
            return np.zeros(degrees.shape[1], dtype=bool), np.full(degrees.shape[1], NO_RULE)
        parts = [degrees[list(rule.conditions)] for rule in self.rules]
        matches = np.array([part.min(axis=0) >= HOLDS for part in parts])
        says_high = np.array([rule.high for rule in self.rules])
        if self.kind == "ordered":
            deciding = matches.argmax(axis=0)
        else:
            confidence = np.array([[rule.confidence] for rule in self.rules])
            votes = matches * confidence * np.array([part.prod(axis=0) for part in parts])
            winner = votes[says_high].sum(axis=0) > votes[~says_high].sum(axis=0)
            deciding = (votes * (says_high[:, None] == winner)).argmax(axis=0)
        matched = matches.any(axis=0)
        return matched & says_high[deciding], np.where(matched, deciding, NO_RULE)


class RuleSelector:
    """Liu's database-coverage selection with a weighted error. Sets of rows are bit masks."""

    def __init__(self, ranked: Sequence[Rule], examples: Examples) -> None:
        holds = [_bits(row >= HOLDS) for row in examples.degrees]
        self.examples = examples
        self.high_rows = _bits(examples.high)
        self.covers = [(rule, reduce(and_, (holds[c] for c in rule.conditions))) for rule in ranked]

    def select(self, miss_weight: float, min_support: float, kind: Kind = "ordered") -> Classifier:
        """The rules that lower the error when a missed high week costs `miss_weight` false alarms.

        High weeks are so rare that broad low rules reach 99% confidence and outrank every high
        rule. So the high rules are chosen first, and a low rule may overrule them only on rows
        where that is the cheaper answer.
        """
        covers = [pair for pair in self.covers if pair[0].class_support >= min_support]
        everything = (1 << len(self.examples.high)) - 1
        _, left = self._cover([pair for pair in covers if pair[0].high], miss_weight, 0)
        kept, left = self._cover(covers, miss_weight, everything & ~left)
        highs, lows = self._weeks(left)
        # Laplace's correction, as hardly any rows may be left.
        return Classifier(tuple(kept), kind, (lows + 1) / (lows + highs + 2))

    def _cover(
        self, covers: Sequence[tuple[Rule, int]], miss_weight: float, alarms: int
    ) -> tuple[list[Rule], int]:
        """Down the ranking, judge each rule on the rows that it is first to match."""
        left = (1 << len(self.examples.high)) - 1
        members = {True: self.high_rows, False: left & ~self.high_rows}
        needed = {k: max(MIN_NEW_ROWS, MIN_NEW_SHARE * v.bit_count()) for k, v in members.items()}
        kept = []
        for rule, cover in covers:
            rows = cover & left
            if (rows & members[rule.high]).bit_count() < needed[rule.high]:
                continue
            highs, lows = self._weeks(rows if rule.high else rows & alarms)
            if (miss_weight * highs > lows) == rule.high:
                kept.append(rule)
                left &= ~rows
        return kept, left

    def _weeks(self, rows: int) -> tuple[float, float]:
        """How many high and low area-weeks these rows stand for."""
        highs = (rows & self.high_rows).bit_count()
        lows = rows.bit_count() - highs
        return highs * self.examples.high_weight, lows * self.examples.low_weight


def _bits(mask: np.ndarray) -> int:
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")
