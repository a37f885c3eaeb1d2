"""The [forecast] settings."""

from pydantic import BaseModel, ConfigDict, Field


class ForecastSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    model: str = Field(
        "ensemble", description="The model to train; `denguewatch models available` lists them."
    )
    extra_members: list[str] = Field(
        [], description="Other models to add to the ensemble, each weighted by its held-out skill."
    )
    covariates: bool = Field(True, description="Whether weather and other inputs are offered.")
    seed: int = Field(0, ge=0, lt=2**31, description="The seed of training.")
    holdout_weeks: int = Field(
        26, ge=4, description="The recent weeks on which a candidate is backtested."
    )
    promotion_tolerance: float = Field(
        0.0, ge=0, description="The share by which a candidate's WIS may be worse and still pass."
    )
    retrain_after_weeks: int = Field(
        26, ge=1, description="The weekly run trains a candidate if none was tried for this long."
    )
    silent_weeks: int = Field(
        26, ge=0, description="An area this far behind the newest report gets no forecast."
    )
    skill_weeks: int = Field(
        13, ge=4, description="The recent weeks over which issued forecasts are judged."
    )
