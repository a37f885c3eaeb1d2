"""The morbidity-week calendar. A week runs Sunday to Saturday and is named by its Sunday."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta, timezone

from epiweeks import Year

WEEK = timedelta(days=7)
MANILA = timezone(timedelta(hours=8), "Asia/Manila")  # no daylight saving


def today() -> date:
    """The date in the Philippines, whatever the machine's time zone."""
    return datetime.now(MANILA).date()


def utc_now() -> datetime:
    """The time as the warehouse stores it: UTC, with no zone attached."""
    return datetime.now(UTC).replace(tzinfo=None)


def week_start(day: date) -> date:
    """The Sunday on or before `day`."""
    if isinstance(day, datetime):
        day = day.date()
    return day - timedelta(days=day.isoweekday() % 7)


@dataclass(frozen=True)
class WeekCalendar:
    """MMWR week numbers, except in years for which `first_days` gives week 1's Sunday."""

    first_days: Mapping[int, date] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for year, day in self.first_days.items():
            if day != week_start(day) or abs((day - date(year, 1, 1)).days) > 13:
                raise ValueError(f"week 1 of {year} must open on a Sunday near 1 January: {day}")

    def first_day(self, year: int) -> date:
        return self.first_days.get(year) or Year(year).startdate()

    def weeks_in(self, year: int) -> int:
        return (self.first_day(year + 1) - self.first_day(year)) // WEEK

    def start_of(self, year: int, week: int) -> date:
        """The Sunday that opens a numbered week. Raises ValueError if the year lacks it."""
        if not 1 <= week <= self.weeks_in(year):
            raise ValueError(f"{year} has weeks 1 to {self.weeks_in(year)}, not week {week}")
        return self.first_day(year) + (week - 1) * WEEK

    def number_of(self, day: date) -> tuple[int, int]:
        """The morbidity year and week that hold `day`."""
        sunday = week_start(day)
        year = next(y for y in range(day.year + 1, day.year - 2, -1) if self.first_day(y) <= sunday)
        return year, (sunday - self.first_day(year)) // WEEK + 1


MMWR = WeekCalendar()
