"""Every model by name. A model's module is imported only when it is asked for."""

from importlib import import_module
from typing import Any

from forecasting import library
from forecasting.base import Forecaster

DEFAULT = "ensemble"
BASELINE = "persistence"

MODELS = {
    "ensemble": "forecasting.models.ensemble:Ensemble",
    "lightgbm": "forecasting.models.lightgbm:PooledLightGBM",
    "persistence": "forecasting.models.persistence:Persistence",
    **library.MODELS,
}


def names() -> list[str]:
    return list(MODELS)


def create(name: str, horizons: int = 8, seed: int = 0, **options: Any) -> Forecaster:
    """An unfitted model. Raises ValueError for an unknown name."""
    location = MODELS.get(name)
    if location is None:
        raise ValueError(f"there is no model named {name!r}; choose from {', '.join(names())}")
    module, class_name = location.split(":")
    return getattr(import_module(module), class_name)(horizons=horizons, seed=seed, **options)
