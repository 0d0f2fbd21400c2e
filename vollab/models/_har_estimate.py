"""One window's HAR estimate, by least squares or jointly with GARCH-type errors."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from vollab._numeric import Array
from vollab.models._garch_regression import GarchEstimate, GarchRegression
from vollab.models._har_design import Design
from vollab.models._har_ols import Positions, regress
from vollab.models._har_specs import LAGS
from vollab.models._optimize import Covariances, Optimum, covariances


@dataclass(frozen=True)
class HarEstimate:
    """The coefficients of the design's columns, and the shift in the intercept at each break."""

    horizon: int
    coefficients: Array
    kept: NDArray[np.bool_]
    shifts: Array
    break_dates: list  # labels, so that they hold in later windows
    residual_variance: float
    garch: GarchEstimate | None = None
    counts: Counter[str] = field(default_factory=Counter)
    given: bool = False

    @property
    def converged(self) -> bool:
        return self.garch is None or self.garch.converged

    @property
    def optimum(self) -> bool | None:
        """None if the parameters were given, which tells ``Fit`` that they have no errors."""
        return None if self.given else True

    def break_rows(self, window: Design) -> Positions:
        return window.dates.searchsorted(self.break_dates) if self.break_dates else _NO_ROWS

    def fitted(self, window: Design) -> Array:
        """The regression's value on each row from ``LAGS`` on; the last is the origin's."""
        values = window.X[LAGS:] @ self.coefficients
        for row, shift in zip(self.break_rows(window), self.shifts, strict=True):
            values[max(row - LAGS, 0) :] += shift
        return values

    def residuals(self, window: Design) -> Array:
        """The residuals whose targets are complete on the window's last day."""
        return window.targets(self.horizon)[LAGS:] - self.fitted(window)[: -self.horizon]

    def variances(self, resid: Array) -> Array:
        """Each residual's conditional variance."""
        if self.garch is None:
            return np.full(resid.size, self.residual_variance)
        return self.garch.variance(resid)

    def forecast_variance(self, resid: Array) -> float:
        """The variance of the origin's residual, which comes ``horizon`` rows after the last."""
        if self.garch is None:
            return self.residual_variance
        return float(self.garch.forecast(resid, self.horizon)[-1])


_NO_ROWS = np.empty(0, np.int64)


def least_squares(window: Design, horizon: int, search: str | None) -> HarEstimate:
    """OLS with a step dummy for each usable break."""
    ends = np.array([0, len(window)], np.int64)
    result = regress(window, ends[:1], ends[1:], horizon, search)
    coefficients, rows = result.coefficients[0], result.breaks.rows
    shifts = np.empty(0)
    if rows.size:
        y, X = window.regression(horizon)
        regimes = np.split(y - X[:, 1:] @ coefficients[1:], rows - LAGS)
        intercepts = np.array([regime.mean() for regime in regimes])
        coefficients[0], shifts = intercepts[0], np.diff(intercepts)
    dates = list(window.dates[rows]) if rows.size else []
    variance = float(result.variance[0])
    return HarEstimate(
        horizon, coefficients, result.kept[0], shifts, dates, variance, counts=result.counts
    )


def with_dummies(window: Design, estimate: HarEstimate) -> tuple[Array, Array]:
    """y, and the columns that were kept followed by the break dummies."""
    y, X = window.regression(estimate.horizon)
    if not estimate.kept.all():
        X = X[:, estimate.kept]
    if estimate.break_dates:
        X = np.hstack([X, np.arange(y.size)[:, None] >= estimate.break_rows(window) - LAGS])
    return y, X


class OverlappingRegression(GarchRegression):
    """A regression with GARCH errors whose scores are correlated, because its targets overlap."""

    def newey_west(self, optimum: Optimum, lags: int) -> Covariances:
        """``covariances`` with Bartlett weights on ``lags`` autocovariances of the scores."""

        # The outer product of moving sums of lags + 1 scores has exactly those weights.
        def moving_sums(free: Array) -> Array:
            estimate = self._at(free)
            terms = estimate.loglik_terms(self._y - self._X @ estimate.coefficients)
            return np.convolve(terms, np.ones(lags + 1)) / np.sqrt(lags + 1)

        return covariances(
            self.objective, moving_sums, lambda free: self._at(free).values, optimum.free, self.box
        )
