"""What one reader's mail says: the news first, then the standing alerts, then how sure it is."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from alerts import words
from alerts.changes import RISES
from alerts.levels import LEVELS
from alerts.mail.briefing import Briefing, brief
from alerts.mail.envelope import one_line
from alerts.mail.subscribers import PLACEHOLDER, Subscriber
from alerts.thresholds import SHORT_HISTORY, past_years

TITLES = {
    "warning": "Warning: may go over threshold",
    "outbreak": "Outbreak under way",
    "watch": "On watch",
    "silent": "Cannot be judged",
    "cleared": "Alert lifted",
    "calm": "No alert",
}
ALERTS = ("warning", "outbreak", "watch")
FEW = 3  # so many areas each get a chart, and no list
FEWEST_CHECKED = 20
FEWEST_OUTCOMES = 5


@dataclass(frozen=True)
class Section:
    key: str
    areas: list[Any]

    @property
    def title(self) -> str:
        return TITLES[self.key]

    @property
    def news(self) -> list[Any]:
        return [area for area in self.areas if area.change]


class Letter:
    """`areas` are the reader's rows of the briefing, with their `min_rank` and `change`."""

    def __init__(self, briefing: Briefing, reader: Subscriber, areas: pd.DataFrame) -> None:
        self.briefing, self.reader, self.areas = briefing, reader, areas

    @cached_property
    def sections(self) -> list[Section]:
        """Those with news come first, and in each the changed and the most pressing areas."""
        areas = self.areas
        key = np.select(
            [areas["unjudged"], areas["rank"] >= areas["min_rank"], areas["change"] == "cleared"],
            ["silent", areas["level"].to_numpy(str), "cleared"],
            "calm" if len(areas) <= FEW else "",
        )
        excess = areas["last_cases"] - areas["last_threshold"]
        ordered = areas.assign(
            section=key,
            is_news=areas["change"] != "",
            urgency=areas["probability"].round(2).mask(areas["level"] == "outbreak", excess),
        ).sort_values(["is_news", "rank", "urgency", "last_cases"], ascending=False, kind="stable")
        rows = list(ordered.itertuples())
        sections = [Section(key, [row for row in rows if row.section == key]) for key in TITLES]
        return sorted((s for s in sections if s.areas), key=lambda section: not section.news)

    @property
    def is_short(self) -> bool:
        return sum(len(section.areas) for section in self.sections) <= FEW

    def charted(self, most: int) -> list[Any]:
        """The areas that get a chart: the first of each kind of alert in turn."""
        if self.is_short:
            rows = [area for section in self.sections for area in section.areas]
            return [area for area in rows if not area.unjudged][:most]
        alerts = [section.areas for section in self.sections if section.key in ALERTS]
        in_turn = [areas[at] for at in range(most) for areas in alerts if at < len(areas)]
        return sorted(in_turn, key=lambda area: not area.change)[:most]

    @property
    def scope(self) -> str:
        places = [brief(place) for place in self.reader.places]
        return words.listed(
            places if len(places) <= 3 else [*places[:2], f"{len(places) - 2} more"]
        )

    @property
    def tally(self) -> list[tuple[str, int]]:
        counts = Counter(self.areas["level"])
        return [(level, counts[level]) for level in LEVELS if counts[level]]

    @property
    def headline(self) -> str:
        phrases = [_news(section) for section in self.sections if section.news]
        if not phrases:
            on_alert = sum(len(s.areas) for s in self.sections if s.key in ALERTS)
            if on_alert:
                return f"No new alert; {words.counted(on_alert, 'area')} still on alert"
            if silent := int(self.areas["unjudged"].sum()):
                return f"No new alert; {words.counted(silent, 'area')} cannot be judged"
            return "No alert in your areas" if len(self.areas) != 1 else f"No alert in {self.scope}"
        text = "; ".join(phrases if self.is_short else phrases[:2])
        return text[0].upper() + text[1:]

    @property
    def subject(self) -> str:
        news = [area for section in self.sections for area in section.news]
        day = words.day(self.briefing.as_of)
        if len(news) == 1 and news[0].change in RISES:
            area = news[0]
            if area.level == "outbreak":
                cases = words.counted(area.last_cases, "case")
                return f"Dengue outbreak under way: {area.short_name}, {cases} in a week ({day})"
            when = words.weeks(area.first_week, area.last_week)
            risk = f", {words.chance(area.probability)} chance over threshold {when}"
            detail = risk if area.basis == "forecast" else ""
            return f"Dengue {area.level}: {area.short_name}{detail} ({day})"
        if len(news) > 2:
            counts = ", ".join(_counted_news(s) for s in self.sections if s.news)
            return f"Dengue: {counts} ({self.scope}, {day})"
        return f"Dengue{'' if news else ' digest'}: {self.headline} ({day})"

    @cached_property
    def trust(self) -> list[str]:
        """This system's record in the reader's areas, or in all while theirs is too thin."""
        briefing = self.briefing
        sentences = []
        for areas, where in ((self.areas, "In your areas"), (briefing.areas, "Across all areas")):
            hits, misses, false = areas[["hits", "misses", "false_alarms"]].sum()
            if hits + misses + false >= FEWEST_OUTCOMES:
                sentences.append(
                    f"{where} lately, {hits} of "
                    f"{words.counted(hits + misses, 'outbreak')} had a warning beforehand, "
                    f"with {words.counted(false, 'false alarm')}."
                )
                break
        else:
            sentences.append("No track record yet for warnings here.")
        checked, inside = briefing.scores.reindex(self.areas.index)[["checked", "inside"]].sum()
        if checked >= FEWEST_CHECKED:
            sentences.append(f"Of recent counts, {inside / checked:.0%} fell in the 90% range.")
        elif pd.notna(tested := briefing.tested_coverage):
            sentences.append(
                f"In tests on past weeks, {tested:.0%} of counts fell in the 90% range."
            )
        if (short := self.areas.loc[self.areas["short_history"], "history_years"]).size:
            sentences.append(f"{SHORT_HISTORY}: thresholds rest on only {past_years(short)}.")
        return sentences

    @property
    def problems(self) -> list[str]:
        """`trust` already tells of short history, for the reader's own areas."""
        problems = self.briefing.concerning(self.areas.index, self.briefing.problems)
        return [problem for problem in problems if not problem.startswith(SHORT_HISTORY)]

    @property
    def notes(self) -> list[str]:
        return self.briefing.concerning(self.areas.index, self.briefing.notes)

    @cached_property
    def formulas(self) -> list[tuple[str, str]]:
        """Each formula in use, the commonest first, and the areas that it is for."""
        groups = sorted(self.areas.groupby("formula")["name"], key=lambda group: -len(group[1]))
        if len(groups) == 1:
            return [(groups[0][0], "")]
        return [
            (text, words.listed(names) if len(names) <= 3 else words.counted(len(names), "area"))
            for text, names in groups
        ]

    @property
    def sign_off(self) -> str:
        reader = self.reader
        if reader.email == PLACEHOLDER:
            return "There are no subscribers yet, so this mail was addressed to nobody."
        to = f"Sent to {one_line(reader.name)}" if reader.name else "Sent"
        when = "each week" if reader.digest else "when an alert is new, rises or clears"
        ask = (
            f"contact {one_line(self.briefing.contact, 200)}" if self.briefing.contact else "reply"
        )
        return f"{to} about {self.scope} {when}. To change or stop these mails, {ask}."


def _news(section: Section) -> str:
    news = section.news
    one = len(news) == 1
    who = words.listed(a.short_name for a in news) if len(news) <= 2 else f"{len(news)} areas"
    if len(news) > 2 and len(section.areas) > len(news) and section.key in ALERTS:
        who = f"{len(news)} more areas"
    if section.key == "warning" and all(area.basis == "forecast" for area in news):
        likely = all(area.probability >= 0.5 for area in news)
        verb = f"{'is' if one else 'are'} heading" if likely else "may go"
        return f"{who} {verb} over the threshold"
    no_data = all(area.level == "no_data" for area in news)
    return {
        "warning": f"warning for {who}",
        "outbreak": f"outbreak under way in {who}",
        "watch": f"{who} {'is' if one else 'are'} on watch",
        "silent": f"no recent data from {who}" if no_data else f"{who} cannot be judged",
        "cleared": f"alert lifted in {who}",
    }[section.key]


def _counted_news(section: Section) -> str:
    count = len(section.news)
    if section.key in ALERTS:
        noun = f"new {section.key}"
        return words.counted(count, noun, f"{noun}es" if section.key == "watch" else None)
    return f"{count} lifted" if section.key == "cleared" else f"{count} without data"
