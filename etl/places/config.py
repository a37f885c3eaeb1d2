"""The [boundaries] settings."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from etl.sources.config import Url


class BoundarySettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    download_url: Url = Field(
        default="https://raw.githubusercontent.com/faeldon/philippines-json-maps"
        "/685d702bd3ab5c21f7baa8383421540bffe42599",
        description="Base of the files that `boundaries download` fetches.",
    )
    detail: Literal["low", "medium", "high"] = Field(
        default="medium",
        description="Of downloaded outlines. Low makes slivers of some small cities.",
    )
    touching_km: float = Field(default=1, ge=0, description="Outlines this close are neighbours.")
    island_km: float = Field(
        default=50,
        ge=0,
        description="An area that touches none is paired with the nearest within this.",
    )
