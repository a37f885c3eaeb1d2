"""The [rasters] settings."""

from typing import Annotated, Literal, Self, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PositiveInt,
    SecretStr,
    StringConstraints,
    field_validator,
    model_validator,
)

from etl.sources.config import Url

ProductName = Literal[
    "modis_lst", "modis_vi", "viirs_lst", "viirs_vi", "imerg", "imerg_final", "trmm"
]
USER_SOURCE = "raster"

# Every source, and the archive whose rate limit it shares.
SERVICES: dict[str, str | None] = {
    **dict.fromkeys(("modis_lst", "modis_vi", "viirs_lst", "viirs_vi"), "lpdaac"),
    **dict.fromkeys(("imerg", "imerg_final", "trmm"), "gesdisc"),
    USER_SOURCE: None,
}

VariableName = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]{0,59}$")]
CollectionName = Annotated[str, StringConstraints(pattern=r"^\w+\.\d+$")]
Period = Literal["always", "day", "month", "year"] | PositiveInt


class LayerSettings(BaseModel):
    """How to read the user's own GeoTIFF or NetCDF files of one variable."""

    model_config = ConfigDict(extra="forbid")

    period: Period | None = Field(
        default=None,
        description="What one value covers: always, day, month, year or a number of days.",
    )
    folder: str | None = Field(
        default=None, description="Its folder in drop/raster, if not its name."
    )
    band: PositiveInt | str | None = Field(
        default=None,
        description="A GeoTIFF's band number or a NetCDF variable, if there are several.",
    )
    scale: float = Field(default=1, description="Multiplies values, after the file's own scale.")
    offset: float = Field(default=0, description="Added to values, after `scale`.")
    per_day: bool = Field(
        default=False, description="Values are daily rates, to be made period totals."
    )
    nodata: float | None = Field(
        default=None, description="A stored fill value the file does not declare."
    )
    crs: str | None = Field(
        default=None, description="Coordinate system of a file that states none."
    )
    delay_days: int = Field(default=7, ge=0, description="From a period's end to its publication.")


class RasterSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    enabled: list[ProductName | Literal["raster"]] = Field(
        default=[*get_args(ProductName), "raster"],
        description="Sources to use. Fetching also needs an Earthdata login.",
    )
    earthdata_token: SecretStr | None = Field(
        default=None, description="A token; it lasts 60 days."
    )
    earthdata_username: str | None = Field(
        default=None, description="Lets DengueWatch get its own tokens."
    )
    earthdata_password: SecretStr | None = Field(
        default=None, description="Goes with the user name."
    )
    cmr_url: Url = Field(
        default="https://cmr.earthdata.nasa.gov", description="Base of the search."
    )
    login_url: Url = Field(
        default="https://urs.earthdata.nasa.gov", description="Base of the login."
    )
    token_hosts: list[str] = Field(
        default=["earthdata.nasa.gov", "earthdatacloud.nasa.gov", "eosdis.nasa.gov"],
        description="The only hosts, with their subdomains, that are sent the token.",
    )
    collections: dict[ProductName, CollectionName] = Field(
        default={}, description="A source's short name and version, if not the default."
    )
    page_size: int = Field(
        default=500, ge=1, le=2000, description="Granules a page of search results."
    )
    interval_s: float = Field(
        default=0.2, ge=0, description="Least time between requests to a host."
    )
    subset_imerg: bool = Field(
        default=True, description="Ask for the areas' part of each global file."
    )
    lst_max_error_k: Literal[1, 2, 3] = Field(
        default=2, description="Worst land temperature error kept."
    )
    min_valid_share: float = Field(
        default=0.1, ge=0, le=1, description="An area with less of it in valid cells gets no value."
    )
    layers: dict[VariableName, LayerSettings] = Field(
        default={},
        validate_default=True,
        description="Your own rasters, by the variable they give.",
    )

    @field_validator("layers")
    @classmethod
    def _with_elevation(cls, layers: dict[str, LayerSettings]) -> dict[str, LayerSettings]:
        elevation = layers.get("elevation_m", LayerSettings())
        fixed = elevation.model_copy(update={"period": elevation.period or "always"})
        return layers | {"elevation_m": fixed}

    @model_validator(mode="after")
    def _whole_login(self) -> Self:
        if bool(self.earthdata_username) != bool(self.earthdata_password):
            raise ValueError("earthdata_username and earthdata_password go together")
        return self
