"""Loss functions for variance forecasts."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vollab._checks import as_floats, in_time_order, one_of, require_finite, some_labels


class _Loss(NamedTuple):
    formula: Callable[[Any, Any], Any]  # of the forecast f and the realized variance v
    positive_forecast: bool = False
    positive_target: bool = False


_LOSSES = {
    "MSE": _Loss(lambda f, v: (f - v) ** 2),
    "MAE": _Loss(lambda f, v: np.abs(f - v)),
    "MSE2": _Loss(lambda f, v: (np.sqrt(f) - np.sqrt(v)) ** 2, True),
    "MAE2": _Loss(lambda f, v: np.abs(np.sqrt(f) - np.sqrt(v)), True),
    "QLIKE": _Loss(lambda f, v: np.log(f) + v / f, True),
    "R2LOG": _Loss(lambda f, v: np.log(v / f) ** 2, True, True),
    "HMSE": _Loss(lambda f, v: (1 - f / v) ** 2, False, True),
    "HMAE": _Loss(lambda f, v: np.abs(1 - f / v), False, True),
}
_LOSSES |= {"MSE1": _LOSSES["MSE"], "MAE1": _LOSSES["MAE"]}
_ROOTS = {"RMSE": "MSE", "HRMSE": "HMSE"}


def losses(forecasts: Any, targets: pd.Series, loss: str = "QLIKE") -> Any:
    """Each origin's loss, a column a model, at the origins that have a target.

    ``targets`` is indexed by origin, as ``forecast_targets`` gives it. With forecast f and
    target v, both in percent squared:

    MSE or MSE1 (f - v)^2; MAE or MAE1 |f - v|; MSE2 and MAE2 the same of the square roots;
    QLIKE log f + v/f; R2LOG log(v/f)^2: equations (7) to (12) of Wang, Wu and Yang (2016).
    HMSE (1 - f/v)^2 and HMAE |1 - f/v|: equations (24) and (25) of Ma et al. (2017).

    Only MSE and QLIKE rank forecasts correctly when v is a noisy proxy (Patton 2011).
    """
    loss = one_of("loss", loss, _LOSSES)
    if not isinstance(forecasts, pd.Series | pd.DataFrame) or not isinstance(targets, pd.Series):
        raise ValueError("Pass the forecasts as a DataFrame and the targets as a Series.")
    table = in_time_order(as_floats(pd.DataFrame(forecasts), "forecasts"), "forecasts")
    targets = in_time_order(as_floats(targets, "targets").dropna(), "targets")
    table, targets = table.align(targets, join="inner", axis=0)
    if table.empty:
        raise ValueError("The forecasts and the targets share no date. Index both by origin.")
    require_finite(table, "forecasts")
    require_finite(targets, "targets")
    f, v, rule = table.to_numpy(), targets.to_numpy()[:, None], _LOSSES[loss]
    if rule.positive_forecast and (f <= 0).any():
        days = some_labels(table.index[(f <= 0).any(axis=1)])
        raise ValueError(f"{loss} needs positive forecasts, but some are not at {days}.")
    if rule.positive_forecast and (v < 0).any():
        raise ValueError("The targets must be variances, but some are negative. Square returns.")
    if rule.positive_target and (v <= 0).any():
        days = some_labels(table.index[v[:, 0] <= 0])
        raise ValueError(
            f"{loss} needs positive targets, but they are not at {days}. "
            "Use log_returns(..., drop_zeros=True), or another loss."
        )
    result = pd.DataFrame(rule.formula(f, v), table.index, table.columns)
    return result.iloc[:, 0] if isinstance(forecasts, pd.Series) else result


def mean_losses(
    forecasts: Any, targets: pd.Series, names: Sequence[str] = ("MSE", "QLIKE")
) -> pd.DataFrame:
    """The mean of each named loss, a row a model.

    Takes the names of ``losses``, and RMSE and HRMSE, the roots of the mean MSE and HMSE
    (equations (34) and (35) of Wen, Gong and Cai 2016).
    """
    means = {}
    for given in [names] if isinstance(names, str) else names:
        name = one_of("loss", given, [*_LOSSES, *_ROOTS])
        mean = pd.DataFrame(losses(forecasts, targets, _ROOTS.get(name, name))).mean()
        means[name] = np.sqrt(mean) if name in _ROOTS else mean
    return pd.DataFrame(means)
