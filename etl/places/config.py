"""The [boundaries] settings."""

from pydantic import BaseModel, ConfigDict, Field

from etl.sources.config import Url


class BoundarySettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    download_url: Url = Field(
        "https://raw.githubusercontent.com/faeldon/philippines-json-maps"
        "/8eeead560246863c8c820c31ca6fbca81a279477",
        description="Base of the files that `boundaries download` fetches.",
    )
    touching_km: float = Field(1, ge=0, description="Outlines this close are neighbours.")
    island_km: float = Field(
        50, ge=0, description="An area that touches none is paired with the nearest within this."
    )
