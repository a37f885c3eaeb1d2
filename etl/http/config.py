"""The [sources.http] settings."""

from pydantic import BaseModel, ConfigDict, Field


class HttpSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    connect_timeout_s: float = Field(default=5, gt=0, description="Wait for a connection.")
    read_timeout_s: float = Field(
        default=60, gt=0, description="Wait for the next bytes of a reply."
    )
    attempts: int = Field(
        default=4, ge=1, description="Tries of a request that meets a passing fault."
    )
    backoff_s: float = Field(default=1, ge=0, description="First wait between tries; it doubles.")
    longest_wait_s: float = Field(
        default=120, ge=0, description="A longer Retry-After stops the source until the next run."
    )
    cache_mb: float = Field(default=2000, gt=0, description="Size limit of the download cache.")
    contact: str = Field(
        default="", pattern=r"^[ -~]*$", description="An address or URL to add to the User-Agent."
    )
