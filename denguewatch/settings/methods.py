"""The [rules] and [stratification] settings."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat

Share = Annotated[float, Field(gt=0, le=1)]
Order = Annotated[int, Field(ge=0, le=3)]


class RuleSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    raise_alerts: bool = Field(False, description="Let a rule for high incidence raise an alert.")
    objective: Literal["f0.5", "f3"] = Field(
        "f0.5", description="f0.5 favours few false alarms; f3 favours few misses."
    )
    classifier: Literal["best", "ordered", "voting"] = Field(
        "best", description="How rules are applied; best is whichever scored higher in tuning."
    )
    high_sd: float = Field(
        1.5, ge=0, description="High is over the mean of all area-weeks plus this many SD."
    )
    high_per_100k: PositiveFloat | None = Field(
        None, description="A fixed weekly incidence for high, in place of high_sd."
    )
    tuning_weeks: int = Field(52, ge=8, description="The newest weeks, held out for the search.")
    miss_weights: tuple[PositiveFloat, ...] = Field(
        (0.5, 1.0, 1.5, 2.0, 3.0, 5.0, 8.0, 12.0, 20.0, 30.0),
        min_length=1,
        description="Costs of a missed high week, in false alarms, to search.",
    )
    min_supports: tuple[Share, ...] = Field(
        (0.05, 0.1, 0.2),
        min_length=1,
        description="Least shares of its class that a rule must cover, to search.",
    )
    max_conditions: int = Field(2, ge=1, le=4, description="The most conditions in a rule.")
    max_itemsets: int = Field(500, ge=10, description="Itemsets kept for each class and length.")
    max_rows: int = Field(40_000, ge=1000, description="Area-weeks mined; more are sampled.")
    leave_out_unstable: bool = Field(
        True, description="Leave areas with unsteady reporting out of training."
    )


class StratificationSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    method: Literal["sarima", "var", "seasonal_mean"] = Field(
        "sarima", description="The model of monthly cases."
    )
    order: tuple[Order, Order, Order] = Field((1, 0, 0), description="SARIMA's (p, d, q).")
    seasonal_order: tuple[Order, Order, Order] = Field(
        (0, 1, 1), description="SARIMA's (P, D, Q) at 12 months."
    )
    free_from_pct: float = Field(
        95, gt=0, le=100, description="The larva-free index from which a caseless area is free."
    )
