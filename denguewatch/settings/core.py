"""The [areas], [calendar] and [monitoring] settings."""

from datetime import date

from pydantic import BaseModel, ConfigDict, Field, field_validator

from warehouse.weeks import WeekCalendar


class AreaSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    aliases: dict[str, str] = Field({}, description="A name as a file writes it, and its code")


class CalendarSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    first_days: dict[int, date] = Field({}, description="A year, and the Sunday of its week 1")

    @field_validator("first_days")
    @classmethod
    def _are_sundays_near_new_year(cls, first_days: dict[int, date]) -> dict[int, date]:
        WeekCalendar(first_days)
        return first_days


class MonitoringSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    max_run_age_days: int = Field(8, ge=1, description="Oldest acceptable last good run")
    max_data_age_days: int = Field(
        21, ge=1, description="Most days since the end of the newest reported week"
    )
    deadline_hour: int = Field(
        12, ge=0, le=23, description="Hour on Monday, in Manila, by which the warning is due"
    )
