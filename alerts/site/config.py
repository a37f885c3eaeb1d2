"""The [site] settings."""

from pydantic import BaseModel, ConfigDict, Field


class SiteSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    publisher: str = Field("", description="The office named at the top of every page.")
    contact: str = Field("", description="Whom to ask about the bulletin, at the foot of a page.")
    keep_weeks: int | None = Field(
        None, ge=1, description="How many past bulletins to keep. Unset keeps them all."
    )
