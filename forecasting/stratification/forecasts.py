"""Monthly forecasts of one area: SARIMA, VAR, and the seasonal mean that both fall back on."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

Method = Literal["sarima", "var", "seasonal_mean"]
NO_FORECAST = "none"
MIN_MONTHS = 10
MIN_MONTHS_TO_FIT = 30
MAX_SILENT_MONTHS = 12
MAX_VAR_LAGS = 3
MAX_TIMES_RECORD = 2
STEADY_SEASON = -0.99  # a seasonal MA term that all but cancels the seasonal difference


@dataclass(frozen=True)
class MonthlyModel:
    method: Method = "sarima"
    order: tuple[int, int, int] = (1, 0, 0)
    seasonal_order: tuple[int, int, int] = (0, 1, 1)

    def cases(
        self, history: pd.Series, months: pd.DatetimeIndex, companions: pd.DataFrame | None = None
    ) -> tuple[pd.Series, str]:
        """Median cases in `months` from earlier months alone, and the method that gave them.

        VAR models the cases jointly with the `companions`.
        """
        logs, method = self._forecast(
            np.log1p(history), months, companions, MIN_MONTHS, np.log(MAX_TIMES_RECORD)
        )
        return np.expm1(logs).clip(lower=0), method

    def larva_free_pct(
        self, history: pd.Series, months: pd.DatetimeIndex, companions: pd.DataFrame | None = None
    ) -> tuple[pd.Series, str]:
        """Surveys may be quarterly or rarer, so a single recent one is enough."""
        values, method = self._forecast(history, months, companions, min_months=1, headroom=np.inf)
        return values.clip(0, 100), method

    def _forecast(
        self,
        history: pd.Series,
        months: pd.DatetimeIndex,
        companions: pd.DataFrame | None,
        min_months: int,
        headroom: float,
    ) -> tuple[pd.Series, str]:
        known = history[history.index < months[0]].dropna()
        oldest_allowed = months[0] - pd.DateOffset(months=MAX_SILENT_MONTHS)
        if len(known) < min_months or known.index[-1] < oldest_allowed:
            return pd.Series(np.nan, months), NO_FORECAST
        series = known.asfreq("MS")
        ahead = pd.date_range(series.index[-1], months[-1], freq="MS")[1:]
        values = self._fitted(series, ahead, companions, headroom)
        if values is None:
            return _seasonal_mean(known, months), "seasonal_mean"
        return pd.Series(values, ahead)[months], self.method

    def _fitted(
        self,
        series: pd.Series,
        ahead: pd.DatetimeIndex,
        companions: pd.DataFrame | None,
        headroom: float,
    ) -> np.ndarray | None:
        """None if the series cannot carry the model, or the fit fails or runs past `headroom`."""
        # Seasonal differences say nothing of a calendar month that was never observed.
        every_month = series.dropna().index.month.nunique() == 12
        spread = series.max() - series.min()
        if series.count() < MIN_MONTHS_TO_FIT or not every_month or spread == 0:
            return None
        ceiling = series.max() + min(spread, headroom)
        try:
            with warnings.catch_warnings(action="ignore"):
                if self.method == "sarima":
                    values = _sarima(series, len(ahead), self.order, self.seasonal_order, ceiling)
                elif self.method == "var" and companions is not None:
                    values = _var(series, ahead, companions)
                else:
                    return None
        except (np.linalg.LinAlgError, ValueError):
            return None
        plausible = (values > series.min() - spread) & (values <= ceiling)
        return values if plausible.all() else None


def _sarima(
    series: pd.Series,
    steps: int,
    order: tuple[int, int, int],
    seasonal: tuple[int, int, int],
    ceiling: float,
) -> np.ndarray:
    """The Kalman filter steps over unknown months, so nothing is filled in."""
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    centre = series.mean()
    model = partial(
        SARIMAX,
        series.to_numpy() - centre,
        order=order,
        seasonal_order=(*seasonal, 12),
        concentrate_scale=True,
    )
    with warnings.catch_warnings(action="ignore"):  # importing statsmodels adds its own filters
        # Estimating on the differenced series halves the state, and is several times faster.
        small = model(simple_differencing=True)
        parameters = small.fit(disp=False, return_params=True) if small.k_params else []
        values = model().filter(parameters, cov_type="none").forecast(steps) + centre
        if values.max() > ceiling and "ma.S.L12" in small.param_names:
            # A history that ends in an outbreak can have it counted twice: as the new season,
            # and as an excess on top of that season.
            parameters[small.param_names.index("ma.S.L12")] = STEADY_SEASON
            values = model().filter(parameters, cov_type="none").forecast(steps) + centre
    return values


def _var(series: pd.Series, ahead: pd.DatetimeIndex, companions: pd.DataFrame) -> np.ndarray:
    """Lags by AIC, with two annual harmonics. VAR allows no gaps, so they are interpolated."""
    from statsmodels.tsa.api import VAR

    others = companions.reindex(series.index)
    others = others.loc[:, (others.notna().mean() >= 0.8) & (others.std() > 1e-9)]
    if others.empty:
        raise ValueError("VAR needs a second series")
    table = pd.concat([series, others], axis=1).interpolate(limit_direction="both").to_numpy()
    model = VAR(table, exog=_harmonics(series.index))
    # At least three months for each coefficient.
    most = int(np.clip((len(table) // 3 - 5) // table.shape[1], 1, MAX_VAR_LAGS))
    lags = max(model.select_order(most).aic, 1)
    return model.fit(lags).forecast(table[-lags:], len(ahead), _harmonics(ahead))[:, 0]


def _harmonics(months: pd.DatetimeIndex) -> np.ndarray:
    angles = 2 * np.pi * np.outer(months.month, (1, 2)) / 12
    return np.column_stack([np.sin(angles), np.cos(angles)])


def _seasonal_mean(known: pd.Series, months: pd.DatetimeIndex) -> pd.Series:
    """The same month's mean over the last five years; a month never seen gets the overall mean."""
    recent = known[known.index >= months[0] - pd.DateOffset(years=5)]
    by_month = recent.groupby(recent.index.month).mean()
    return by_month.reindex(months.month).fillna(recent.mean()).set_axis(months)
