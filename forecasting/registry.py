"""Every model by name. A model's module is imported only when it is asked for."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from forecasting.base import Forecaster

DEFAULT = "ensemble"
BASELINE = "persistence"

CORE_MODELS = {
    "ensemble": "forecasting.models.lightgbm:PooledLightGBM",
    "lightgbm": "forecasting.models.lightgbm:PooledLightGBM",
    "persistence": "forecasting.models.persistence:Persistence",
}


def _locations() -> dict[str, str]:
    if find_spec("forecasting.library") is None:
        return CORE_MODELS
    return CORE_MODELS | import_module("forecasting.library").MODELS


def names() -> list[str]:
    return list(_locations())


def create(name: str, horizons: int = 8, seed: int = 0, **options: Any) -> Forecaster:
    """An unfitted model. Raises ValueError for an unknown name."""
    location = _locations().get(name)
    if location is None:
        raise ValueError(f"there is no model named {name!r}; choose from {', '.join(names())}")
    module, class_name = location.split(":")
    return getattr(import_module(module), class_name)(horizons=horizons, seed=seed, **options)
