"""From a panel to a rule set: mine, search the weights on a tuning period, and mine again."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from forecasting.exploration import incidence_per_100k
from forecasting.fuzzy.apriori import Examples, mine
from forecasting.fuzzy.classifier import KINDS, RuleSelector
from forecasting.fuzzy.confusion import Confusion
from forecasting.fuzzy.rule_set import BETAS, RuleSet, Tuned
from forecasting.fuzzy.sets import FuzzySet, fuzzy_sets, memberships, round_for_reading
from forecasting.fuzzy.stability import unstable_areas
from forecasting.fuzzy.variables import HORIZON, variable_values
from forecasting.panel import Panel

MIN_WEEKS = 100
MIN_HIGH_WEEKS = 10

Progress = Callable[[Sequence[Any]], Iterable[Any]]


class TooLittleHistory(ValueError):
    """Rules cannot be mined or tuned on this panel; the message says what it lacks."""


@dataclass(frozen=True)
class MiningOptions:
    high_sd: float = 1.5
    high_per_100k: float | None = None
    tuning_weeks: int = 52
    miss_weights: Sequence[float] = (0.5, 1, 1.5, 2, 3, 5, 8, 12, 20, 30)
    min_supports: Sequence[float] = (0.05, 0.1, 0.2)
    max_conditions: int = 2
    max_itemsets: int = 500
    max_rows: int = 40_000
    leave_out_unstable: bool = True


def high_threshold(panel: Panel, options: MiningOptions) -> float:
    """Weekly cases per 100,000: the mean plus `high_sd` SD over all area-weeks, unless fixed."""
    if options.high_per_100k is not None:
        return options.high_per_100k
    incidence = pd.Series(incidence_per_100k(panel).to_numpy().ravel())
    return float(incidence.mean() + options.high_sd * incidence.std())


def train(panel: Panel, options: MiningOptions, progress: Progress = iter) -> RuleSet:
    """Learn from the whole panel, which the caller has cut at the as-of date."""
    incidence = incidence_per_100k(panel)
    reported_weeks = int(incidence.notna().any(axis=1).sum())
    if reported_weeks < MIN_WEEKS:
        raise TooLittleHistory(
            f"they need {MIN_WEEKS} weeks with cases and a population, and have {reported_weeks}"
        )
    threshold = high_threshold(panel, options)
    left_out = unstable_areas(panel.cases) if options.leave_out_unstable else {}
    stable = ~incidence.columns.isin(left_out)
    if not stable.any():
        raise TooLittleHistory("no area reports steadily enough to learn from")
    later = incidence.shift(-HORIZON)
    usable = (incidence.notna() & later.notna()).to_numpy() & stable
    high = (later > threshold).to_numpy() & usable
    split = _tuning_start(usable, high, options.tuning_weeks, threshold)
    origin = np.arange(len(usable))[:, None]

    # No week that the search is scored on has been the outcome of a mined example.
    sets, earlier = _examples(panel, usable & (origin < split - HORIZON), high, threshold, options)
    _, tuning = _examples(panel, usable & (origin >= split), high, threshold, options, sets)
    selector = _selector(sets, earlier, options)
    scores = {}
    for weight, support in progress(list(product(options.miss_weights, options.min_supports))):
        ordered = selector.select(weight, support)
        for kind in KINDS:
            said, _ = replace(ordered, kind=kind).predict(tuning.degrees)
            scores[kind, weight, support] = Confusion.of(said, tuning.high, tuning.weights)

    # The tuning weeks are the newest, too valuable to leave out of the final rules.
    sets, everything = _examples(panel, usable, high, threshold, options)
    selector = _selector(sets, everything, options)
    tuned = []
    for (objective, beta), kind in product(BETAS.items(), KINDS):
        f_scores = {key: score.f_score(beta) for key, score in scores.items() if key[0] == kind}
        _, weight, support = best = max(f_scores, key=f_scores.__getitem__)
        classifier = selector.select(weight, support, kind)
        tuned.append(Tuned(objective, classifier, weight, support, scores[best]))
    return RuleSet(
        threshold_per_100k=threshold,
        sets=tuple(sets),
        tuned=tuple(tuned),
        left_out=left_out,
        areas_used=int(usable.any(axis=0).sum()),
        rules_mined=len(selector.covers),
        tuning_weeks=int(usable[split:].any(axis=1).sum()),
    )


def _tuning_start(usable: np.ndarray, high: np.ndarray, weeks: int, threshold: float) -> int:
    """The split nearest to `weeks` from the end that leaves enough high weeks on both sides."""
    before = np.r_[0, high.sum(axis=1).cumsum()]
    splits = np.arange(HORIZON, len(high))
    enough = np.minimum(before[splits - HORIZON], before[-1] - before[splits]) >= MIN_HIGH_WEEKS
    if not enough.any():
        raise TooLittleHistory(
            f"they need {MIN_HIGH_WEEKS} area-weeks over {round_for_reading(threshold)} cases per "
            f"100,000 to mine and {MIN_HIGH_WEEKS} later ones to tune, and steadily reporting "
            f"areas have {before[-1]} in all"
        )
    wanted = np.flatnonzero(usable.any(axis=1))[-1] + 1 - weeks
    return int(splits[enough][np.abs(splits[enough] - wanted).argmin()])


def _examples(
    panel: Panel,
    chosen: np.ndarray,
    high: np.ndarray,
    threshold: float,
    options: MiningOptions,
    sets: list[FuzzySet] | None = None,
) -> tuple[list[FuzzySet], Examples]:
    """At most `max_rows` of the chosen cells, of which up to half are high."""
    random = np.random.default_rng(0)
    all_highs, all_lows = np.flatnonzero(chosen & high), np.flatnonzero(chosen & ~high)
    highs = random.permutation(all_highs)[: options.max_rows // 2]
    lows = random.permutation(all_lows)[: options.max_rows - len(highs)]
    cells = np.sort(np.r_[highs, lows])
    values = variable_values(panel, *np.unravel_index(cells, chosen.shape))
    sets = sets or fuzzy_sets(values, threshold)
    return sets, Examples(
        memberships(sets, values, len(cells)),
        high.ravel()[cells],
        high_weight=len(all_highs) / len(highs),
        low_weight=len(all_lows) / max(len(lows), 1),
    )


def _selector(sets: list[FuzzySet], examples: Examples, options: MiningOptions) -> RuleSelector:
    variables = np.unique([fuzzy_set.variable for fuzzy_set in sets], return_inverse=True)[1]
    rules = mine(
        examples, variables, min(options.min_supports), options.max_conditions, options.max_itemsets
    )
    return RuleSelector(rules, examples)
