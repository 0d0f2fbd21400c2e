"""The one result type."""

import html
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from vollab import _html
from vollab._checks import label, whole_number
from vollab._errors import FitWarning
from vollab.models._base import BuiltinModel

if TYPE_CHECKING:
    from vollab._style import Figure


class Summary(str):
    """Text that a notebook shows as a table."""

    markup: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.markup


@dataclass(eq=False, repr=False)
class Fit:
    """An estimated model, or one with given parameters.

    Besides the fields below, each model adds its own outputs, computed on first use: for example
    ``variance``, ``residuals`` and ``loglik_terms``. ``dir(fit)`` lists them.
    """

    model: BuiltinModel
    data: Any
    params: pd.Series
    loglik: float
    nobs: int
    n_params: int  # those that were free to move
    converged: bool
    flags: tuple[str, ...] = ()  # boundary values and other things to know before trusting it
    horizon: int = 1
    _state: Any = (
        None  # for the model's forecasts; its ``optimum`` is None if nothing was estimated
    )

    def __post_init__(self) -> None:
        if not self.converged:
            self.flags = ("The estimation did not converge.", *self.flags)
            warnings.warn(
                f"{self.model} did not converge. Try a longer sample or a simpler model.",
                FitWarning,
                stacklevel=4,
            )

    def __getattr__(self, name: str) -> Any:
        model = self.__dict__.get("model")
        compute = getattr(model, f"_fit_{name}", None)
        if compute is None:
            raise AttributeError(f"A fit of {model} has no {name!r}. dir(fit) lists what it has.")
        self.__dict__[name] = compute(self)
        return self.__dict__[name]

    def __dir__(self) -> list[str]:
        outputs = {name[5:] for name in dir(self.model) if name.startswith("_fit_")}
        return sorted(outputs.union(super().__dir__()))

    def __repr__(self) -> str:
        flags = "".join(f" {flag}" for flag in self.flags)
        return f"<Fit of {self.model}: log-likelihood {self.loglik:.2f}, {self.nobs} days.{flags}>"

    @cached_property
    def _covariances(self) -> list[pd.DataFrame]:
        given = getattr(self._state, "optimum", True) is None
        matrices = (np.nan, np.nan) if given else self.model._covariances(self)
        return [pd.DataFrame(matrix, self.params.index, self.params.index) for matrix in matrices]

    @property
    def covariance(self) -> pd.DataFrame:
        """The robust covariance matrix of the estimates."""
        return self._covariances[0]

    @property
    def hessian_covariance(self) -> pd.DataFrame:
        """The inverse of the information matrix, which is right only if the model is."""
        return self._covariances[1]

    @property
    def std_errors(self) -> pd.Series:
        """Robust standard errors; NaN for a parameter that was given or is on a bound."""
        return pd.Series(np.sqrt(np.diag(self.covariance)), self.params.index, name="std error")

    @property
    def tvalues(self) -> pd.Series:
        """Each estimate over its standard error."""
        return (self.params / self.std_errors).rename("t")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided normal p-values of the hypothesis that a parameter is zero."""
        return (2 * ndtr(-self.tvalues.abs())).rename("p")

    @property
    def aic(self) -> float:
        """Akaike's criterion, -2 log L + 2k."""
        return -2 * self.loglik + 2 * self.n_params

    @property
    def bic(self) -> float:
        """Schwarz's criterion, -2 log L + k log n."""
        return -2 * self.loglik + self.n_params * float(np.log(self.nobs))

    def summary(self) -> Summary:
        """The estimates with their errors, the fit statistics and any flags."""
        table = pd.concat(
            [self.params.rename("estimate"), self.std_errors, self.tvalues, self.pvalues], axis=1
        )
        formats = dict(zip(table, ("{:.4g}", "{:.3g}", "{:.2f}", "{:.3f}"), strict=True))
        figures = {"log-likelihood": self.loglik, "AIC": self.aic, "BIC": self.bic}
        first, last = (label(day) for day in self.data.index[[0, -1]])
        lines = [
            f"{self.model}: {self.nobs} observations, {first} to {last}",
            ", ".join(
                [f"{name} {value:.2f}" for name, value in figures.items()]
                + [f"{name} {value:.4g}" for name, value in self.model._statistics(self).items()]
            ),
            *self.flags,
        ]
        heading = "<br>".join(html.escape(line) for line in lines)
        shown = pd.DataFrame(
            {
                name: table[name].map(form.format, na_action="ignore")
                for name, form in formats.items()
            }
        )
        summary = Summary("\n".join([*lines, shown.to_string(na_rep="")]))
        summary.markup = _html.plain(f"<p>{heading}</p>{_html.table(shown)}")
        return summary

    def plot(self) -> "Figure":
        """The data with what the model makes of them."""
        return self.model._plot(self)

    def forecast(self, horizon: int | None = None) -> pd.Series | pd.DataFrame:
        """Variance forecasts from the last day, in percent squared per day, by days ahead.

        A model of returns gives each day up to ``horizon`` (default 1), and a multivariate model
        a covariance matrix for each. A direct model such as HAR gives one value: the mean over
        the horizon for which it was fitted.
        """
        horizon = self.horizon if horizon is None else whole_number("horizon", horizon)
        if self.model.direct and horizon != self.horizon:
            raise ValueError(
                f"This fit forecasts {self.horizon} days ahead. Fit again with horizon={horizon}."
            )
        steps = [horizon] if self.model.direct else list(range(1, horizon + 1))
        values = self.model._predict(self._state, self.model._prepare(self.data), steps, False)
        assets = self.model._assets(self.data)
        if assets is None:
            return pd.Series(values, pd.Index(steps, name="horizon"), name="variance")
        index = pd.MultiIndex.from_product([steps, assets], names=["horizon", "asset"])
        return pd.DataFrame(values.reshape(-1, len(assets)), index, assets)
