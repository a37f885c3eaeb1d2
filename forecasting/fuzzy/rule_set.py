"""A trained rule set: what it predicts, and why, in plain words."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from forecasting.exploration import incidence_per_100k
from forecasting.fuzzy.apriori import Rule
from forecasting.fuzzy.classifier import NO_RULE, Classifier, Kind
from forecasting.fuzzy.confusion import Confusion
from forecasting.fuzzy.sets import FuzzySet, memberships, round_for_reading
from forecasting.fuzzy.variables import HORIZON, source_words, variable_values
from forecasting.panel import Panel

Objective = Literal["f0.5", "f3"]
BETAS: dict[Objective, float] = {"f0.5": 0.5, "f3": 3.0}


@dataclass(frozen=True)
class Tuned:
    """A classifier, the search point that gave it, and that point's score on the tuning weeks."""

    objective: Objective
    classifier: Classifier
    miss_weight: float
    min_support: float
    tuning: Confusion


@dataclass(frozen=True)
class RuleSet:
    threshold_per_100k: float
    sets: tuple[FuzzySet, ...]
    tuned: tuple[Tuned, ...]
    left_out: dict[str, str]
    areas_used: int
    rules_mined: int
    tuning_weeks: int

    def to_json(self) -> str:
        return TypeAdapter(RuleSet).dump_json(self).decode()

    @staticmethod
    def from_json(text: str) -> "RuleSet":
        return TypeAdapter(RuleSet).validate_json(text)

    def best(self, objective: Objective, kind: Kind | None = None) -> Tuned:
        """The classifier with the best tuning score, of either kind unless one is named."""
        return max(
            (
                t
                for t in self.tuned
                if t.objective == objective and kind in (None, t.classifier.kind)
            ),
            key=lambda t: t.tuning.f_score(BETAS[objective]),
        )

    def degrees(self, panel: Panel, weeks: np.ndarray, areas: np.ndarray) -> np.ndarray:
        return memberships(self.sets, variable_values(panel, weeks, areas), len(weeks))

    def predict_latest(
        self, classifier: Classifier, panel: Panel, oldest_week: pd.Timestamp
    ) -> tuple[pd.DataFrame, list[str]]:
        """A prediction from each area's last report, unless that is older than `oldest_week`.

        Also names the data that the rules need and that no area has a value for.
        """
        reported = (
            incidence_per_100k(panel).notna().to_numpy() & (panel.weeks >= oldest_week)[:, None]
        )
        areas = np.flatnonzero(reported.any(axis=0))
        weeks = (reported * np.arange(len(reported))[:, None]).max(axis=0, initial=0)[areas]
        values = variable_values(panel, weeks, areas)
        high, deciding = classifier.predict(memberships(self.sets, values, len(areas)))
        confidence = {i: rule.confidence for i, rule in enumerate(classifier.rules)}
        texts = {i: self.describe(rule) for i, rule in enumerate(classifier.rules)}
        confidence[NO_RULE] = classifier.default_confidence
        texts[NO_RULE] = f"No rule matched, so incidence is taken to stay {self._level(False)}."
        firings = pd.DataFrame(
            {
                "area": panel.cases.columns[areas],
                "target_week": panel.weeks[weeks] + pd.Timedelta(weeks=HORIZON),
                "high": high,
                "confidence": [confidence[i] for i in deciding],
                "text": [texts[i] for i in deciding],
            }
        )
        needed = {self.sets[c].variable for rule in classifier.rules for c in rule.conditions}
        present = {v.name for v, column in values.items() if not np.isnan(column).all()}
        return firings, sorted(set(map(source_words, needed - present))) if len(areas) else []

    def describe(self, rule: Rule) -> str:
        *first, last = [self.sets[condition].words for condition in rule.conditions]
        conditions = f"{', '.join(first)} and {last}" if first else last
        # Never round up to a certainty.
        times = min(round(100 * rule.confidence), 99)
        return (
            f"{conditions[0].upper()}{conditions[1:]}. In the training years, about {times} in 100 "
            f"such weeks were followed by incidence that was {self._level(rule.high)}."
        )

    def _level(self, high: bool) -> str:
        limit = f"{round_for_reading(self.threshold_per_100k)} cases per 100,000 a week"
        return f"high (over {limit})" if high else f"low (at most {limit})"
