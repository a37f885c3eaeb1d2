"""Everything that one run's mails draw on, read once for all readers."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import pandas as pd

from alerts.levels import LADDER
from alerts.mail.chart import area_chart
from alerts.mail.envelope import one_line
from warehouse.weeks import week_start

CHART_WEEKS_BACK = 15


def brief(place: str) -> str:
    """A region's short name, which the PSGC gives in brackets: Eastern Visayas, NCR."""
    return one_line(re.sub(r".*\bRegion\b.*\((.+)\)", r"\1", place))


@dataclass
class Briefing:
    """`areas` is `read_alerts` by area code, with each area's `name` and `where` it lies.

    `forecasts` has `threshold, lower, median, upper` by area code and week. `history` gives the
    cases and thresholds of recent weeks by areas, and is called only if a chart is drawn.
    `scores` has the `checked` and `inside` forecasts of each area.
    """

    as_of: date
    week_number: int
    areas: pd.DataFrame
    history: Callable[[], tuple[pd.DataFrame, pd.DataFrame]]
    forecasts: pd.DataFrame
    drivers: dict[str, str]
    scores: pd.DataFrame
    tested_coverage: float  # of the model's 90% range, on weeks held out in training
    horizon_weeks: int
    problems: list[str]  # a reader sees the first of these before any alert
    notes: list[str]
    publisher: str = ""
    contact: str = ""
    site_url: str | None = None
    _charts: dict[str, bytes] = field(default_factory=dict)

    def __post_init__(self) -> None:
        name, where = self.areas["name"].map(one_line), self.areas["where"].map(brief)
        self.areas = self.areas.assign(
            name=name,
            where=where,
            short_name=name.mask(name.duplicated(keep=False), name + " (" + where + ")"),
            rank=pd.Index(LADDER).get_indexer(self.areas["standing_level"]),
            unjudged=~self.areas["level"].isin(LADDER),
        )

    def chart(self, code: str) -> bytes:
        if code not in self._charts:
            cases, limits = self._history
            this_week = pd.Timestamp(week_start(self.as_of))
            ahead = self.forecasts[self.forecasts["area_code"] == code].set_index("target_week")
            first = this_week - pd.Timedelta(weeks=CHART_WEEKS_BACK)
            weeks = pd.date_range(first, max([this_week, *ahead.index]), freq="7D")
            table = ahead[["threshold", "lower", "median", "upper"]].reindex(weeks)
            table["threshold"] = table["threshold"].fillna(limits[code])
            self._charts[code] = area_chart(table.assign(cases=cases[code]))
        return self._charts[code]

    def concerning(self, codes: pd.Index, notices: list[str]) -> list[str]:
        """The notices, less those that name only other people's areas."""
        own = set(self.areas.loc[codes, "name"])
        return [one_line(n, 400) for n in notices if not self._named[n] or self._named[n] & own]

    def link(self, page: str = "index.html") -> str | None:
        return f"{self.site_url.rstrip('/')}/{page}" if self.site_url else None

    @cached_property
    def _history(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return self.history()

    @cached_property
    def _named(self) -> dict[str, set[str]]:
        names = sorted(set(self.areas["name"]), key=len, reverse=True)
        pattern = re.compile(rf"\b(?:{'|'.join(map(re.escape, names))})\b")
        # A list that is cut short may stand for anybody's area.
        return {
            notice: set() if re.search(r"\d (more|other)", notice) else set(pattern.findall(notice))
            for notice in self.problems + self.notes
        }
