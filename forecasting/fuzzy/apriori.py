"""Fuzzy Apriori for class association rules."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

MAX_CONDITIONS = 4
# A longer rule must raise the odds of its class by this factor over each rule inside it.
MIN_ODDS_GAIN = 1.2
CHUNK = 256


@dataclass(frozen=True)
class Rule:
    """If all the `conditions` (positions in the list of fuzzy sets) hold, the class is `high`."""

    conditions: tuple[int, ...]
    high: bool
    support: float
    confidence: float
    lift: float

    @property
    def class_support(self) -> float:
        """The share of its own class that the rule covers."""
        return self.support * self.lift / self.confidence


@dataclass(frozen=True)
class Examples:
    """Fuzzified area-weeks. Each class may be a sample, whose rows stand for several weeks."""

    degrees: np.ndarray  # (sets, rows)
    high: np.ndarray
    high_weight: float = 1.0
    low_weight: float = 1.0

    @property
    def weights(self) -> np.ndarray:
        return np.where(self.high, self.high_weight, self.low_weight)


def mine(
    examples: Examples,
    variables: np.ndarray,
    min_support: float,
    max_conditions: int = 3,
    max_itemsets: int = 500,
) -> list[Rule]:
    """The rules of both classes, ranked by confidence, then lift, then fewer conditions.

    The degree of a conjunction is the product of its memberships. `min_support` is a share of
    the rule's own class, or the rare class would have no rules. `variables` numbers the
    variable of each set: a rule mentions a variable once. For each class and length, only the
    `max_itemsets` itemsets most correlated with the class go on, which bounds the work.
    """
    if not 1 <= max_conditions <= MAX_CONDITIONS:
        raise ValueError(f"a rule has 1 to {MAX_CONDITIONS} conditions, not {max_conditions}")
    rules = [
        rule
        for high in (True, False)
        for rule in _mine_class(
            examples, variables, high, min_support, max_conditions, max_itemsets
        )
    ]
    return rank(rules)


def rank(rules: list[Rule]) -> list[Rule]:
    return sorted(rules, key=lambda r: (-r.confidence, -r.lift, len(r.conditions), r.conditions))


def _mine_class(
    examples: Examples,
    variables: np.ndarray,
    high: bool,
    min_support: float,
    max_conditions: int,
    max_itemsets: int,
) -> list[Rule]:
    member = examples.high == high
    weights = examples.weights / examples.weights.sum()
    share = weights[member].sum()
    if not 0 < member.sum() < len(member):
        return []
    inside, outside = examples.degrees[:, member], examples.degrees[:, ~member]
    rules = []
    best_odds = {(): share / (1 - share)}  # of an itemset or any itemset inside it
    frontier = np.empty((1, 0), dtype=int)
    for length in range(1, max_conditions + 1):
        hits = _extension_sums(inside, frontier) * weights[member][0]
        misses = _extension_sums(outside, frontier) * weights[~member][0]
        repeats = (variables[frontier][:, :, None] == variables).any(axis=1)
        parent, item = np.nonzero((hits >= min_support * share) & ~repeats)
        itemsets = np.sort(np.column_stack([frontier[parent], item]), axis=1)
        _, first = np.unique(itemsets @ len(variables) ** np.arange(length), return_index=True)
        itemsets, hits, misses = (
            a[first] for a in (itemsets, hits[parent, item], misses[parent, item])
        )
        cover = hits + misses
        correlation = (hits - cover * share) / np.sqrt(np.clip(cover * (1 - cover), 1e-12, None))
        chosen = np.argsort(-correlation, kind="stable")[:max_itemsets]
        for index in chosen:
            conditions = tuple(itemsets[index].tolist())
            odds = hits[index] / max(misses[index], 1e-12)
            shorter = max(
                best_odds.get(part, 0.0)
                for size in range(length)
                for part in combinations(conditions, size)
            )
            best_odds[conditions] = max(odds, shorter)
            if odds >= MIN_ODDS_GAIN * shorter:
                confidence = float(hits[index] / cover[index])
                lift = float(confidence / share)
                rules.append(Rule(conditions, high, float(hits[index]), confidence, lift))
        frontier = itemsets[chosen]
        if len(frontier) == 0:
            break
    return rules


def _extension_sums(degrees: np.ndarray, itemsets: np.ndarray) -> np.ndarray:
    """The fuzzy count of each itemset extended by each item, as one matrix product."""
    sums = np.empty((len(itemsets), len(degrees)))
    for start in range(0, len(itemsets), CHUNK):
        chunk = itemsets[start : start + CHUNK]
        joint = np.ones((len(chunk), degrees.shape[1]), dtype=degrees.dtype)
        for items in chunk.T:
            joint *= degrees[items]
        sums[start : start + CHUNK] = joint @ degrees.T
    return sums
