"""The benchmark that any model must beat."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vollab._checks import whole_number
from vollab._numeric import Array
from vollab.models._base import ReturnsModel, parameter_values
from vollab.models._fit import Fit
from vollab.models._optimize import Covariances

_NAMES = ("mu", "variance")


@dataclass(frozen=True)
class HistoricalVolatility(ReturnsModel):
    """Every future day's variance is the sample variance of the window, in percent squared.

    This is the benchmark in Tables 4 to 7 of Wang, Wu and Yang (2016). There is nothing to
    search for, so a rolling study renews it every day, whatever the refit interval.
    A fit adds ``variance``, ``residuals``, ``std_residuals`` and ``loglik_terms`` (Gaussian).
    """

    def __str__(self) -> str:
        return "Historical volatility"

    def fit(self, returns: Any) -> Fit:
        """The sample mean and variance."""
        series = self._returns(returns)
        params = pd.Series([series.mean(), series.var()], _NAMES)
        loglik = float(self._terms(series, params).sum())
        return Fit(self, series, params, loglik, len(series), n_params=2, converged=True)

    def simulate(
        self, params: Mapping[str, float] | pd.Series, days: int, *, seed: int | None = None
    ) -> pd.DataFrame:
        """Simulated independent normal returns ``ret`` (percent) and their ``variance``."""
        mu, variance = parameter_values(params, _NAMES)
        if variance <= 0:
            raise ValueError("variance must be positive.")
        index = pd.RangeIndex(whole_number("days", days), name="simulated day")
        returns = np.random.default_rng(seed).normal(mu, np.sqrt(variance), days)
        return pd.DataFrame({"ret": returns, "variance": variance}, index)

    def _terms(self, returns: pd.Series, params: pd.Series) -> pd.Series:
        mu, variance = params
        return -(np.log(2 * np.pi * variance) + (returns - mu) ** 2 / variance) / 2

    def _least_rows(self, horizon: int) -> int:
        return 2

    def _estimate(self, rows: Array, horizon: int, previous: None) -> None:
        return None

    def _path(self, state: None, rows: Array, steps: int) -> Array:
        return np.full(steps, rows.var(ddof=1))

    def _fit_variance(self, fit: Fit) -> pd.Series:
        return pd.Series(fit.params["variance"], fit.data.index, name="variance")

    def _fit_loglik_terms(self, fit: Fit) -> pd.Series:
        return self._terms(fit.data, fit.params).rename("loglik")

    def _covariances(self, fit: Fit) -> Covariances:
        variance = fit.params["variance"]
        robust = np.cov(fit.residuals, fit.residuals**2)
        return Covariances(robust / fit.nobs, np.diag([variance, 2 * variance**2]) / fit.nobs)
