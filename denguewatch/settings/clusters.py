"""The [clusters] settings."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class ClusterSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    algorithms: list[Literal["kmeans", "hierarchical", "dbscan"]] = Field(
        default=["kmeans", "hierarchical", "dbscan"],
        min_length=1,
        description="Clustering algorithms to try.",
    )
    representations: list[Literal["raw", "features"]] = Field(
        default=["raw", "features"],
        min_length=1,
        description="Compare weekly log incidence, 16 features of it, or try both.",
    )
    distances: list[Literal["euclidean", "correlation", "spearman", "dtw"]] = Field(
        default=["euclidean", "correlation", "spearman", "dtw"],
        min_length=1,
        description="Distances to try.",
    )
    max_clusters: int = Field(default=8, ge=2, le=50, description="The most clusters to try.")
    max_share: float = Field(
        default=0.8, gt=0, le=1, description="The largest share of the areas in one cluster."
    )
    history_weeks: int = Field(default=260, ge=26, description="The recent weeks compared.")
