"""Wang, Wu and Yang (2016): the Markov switching multifractal against GARCH, on spot prices."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike

import joblib
import numpy as np
import pandas as pd

from vollab import datasets
from vollab._checks import label
from vollab._style import BLUE, GREY, ORANGE, Figure, figure
from vollab._text import figure_text
from vollab.datasets._own_file import OwnFile
from vollab.datasets._readers import read_prices
from vollab.evaluation._losses import losses
from vollab.evaluation._mcs import mcs
from vollab.evaluation._rolling import (
    Progress,
    forecast_targets,
    progress_reporter,
    rolling_forecasts,
)
from vollab.evaluation._vuong import vuong
from vollab.measures._describe import describe
from vollab.measures._returns import log_returns
from vollab.models._base import Model
from vollab.models._fit import Fit
from vollab.models._garch import GARCH
from vollab.models._historical import HistoricalVolatility
from vollab.models._msm import MSM
from vollab.papers._replication import Claim, Claims, Replication
from vollab.papers._scorecard import Table, cells_where, compared, published_table

_PAPER = "wang2016"
_TITLE = "Wang, Wu and Yang (2016): forecasting crude oil volatility with a multifractal"
_DATES = slice("1993-01-04", "2013-09-09")
_WINDOW = 1000
_GARCH_CLASS = ("GARCH", "EGARCH", "GJR", "IGARCH", "FIGARCH")
_HISTORICAL = "Historical volatility"
_MSM_PARAMS = ["m0", "sigma", "b", "gamma"]
_VUONG_BENCHMARK = {"WTI": "MSM(10)", "Brent": "MSM(6)"}
_TABLE_NUMBERS = {("WTI", 1): 4, ("Brent", 1): 5, ("WTI", 20): 6, ("Brent", 20): 7}
LOSSES = ("MSE1", "MAE1", "MSE2", "MAE2", "QLIKE", "R2LOG")

_Prices = str | PathLike[str] | OwnFile | pd.Series | pd.DataFrame
Fits = Mapping[str, Mapping[str, Fit]]  # by market, then by model


@dataclass(frozen=True)
class Sample:
    """Prices and returns (percent, zeros dropped) by market, and where they come from."""

    prices: dict[str, pd.Series]
    returns: dict[str, pd.Series]
    description: str
    same_data: bool


def sample(data: _Prices | None = None) -> Sample:
    """The paper's sample: WTI, and Brent if ``eia-spot`` is in the data folder.

    ``data`` is a file or a table of your own prices, used whole. Each market keeps its own
    calendar and loses its zero returns, which the paper does without saying so.
    """
    remark = "These are not the paper's data."
    if isinstance(data, pd.Series | pd.DataFrame):
        table, source = pd.DataFrame(data), "Your prices"
    elif data is not None:
        file = OwnFile.of(data)
        table, source = pd.DataFrame(file.read(read_prices)), f"Your file {file.name}"
    elif datasets.available("eia-spot"):
        table = datasets.load("eia-spot").loc[_DATES, ["WTI", "Brent"]]
        source, remark = "Daily spot prices from the U.S. EIA", "This is the paper's own sample."
    else:
        table = datasets.load("wti-spot")[_DATES].to_frame("WTI")
        source = "Daily spot prices from the U.S. EIA"
        remark = "This is the paper's own WTI sample. For Brent, run: vollab download eia-spot"
    prices = {str(name): series.dropna() for name, series in table.items()}
    returns = {
        name: log_returns(series, drop_zeros=True, nonpositive="drop")
        for name, series in prices.items()
    }
    sizes = "; ".join(
        f"{name}, {len(returns[name]):,} returns, {label(p.index[0])} to {label(p.index[-1])}"
        for name, p in prices.items()
    )
    return Sample(prices, returns, f"{source}: {sizes}. {remark}", data is None)


def figure1(data: Sample) -> Figure:
    """Prices, returns and squared returns."""
    canvas, axes = figure(3, len(data.prices), height=6, sharex="col", squeeze=False)
    for (top, middle, bottom), (name, returns) in zip(axes.T, data.returns.items(), strict=True):
        top.plot(data.prices[name], color=BLUE)
        middle.plot(returns, color=GREY, linewidth=0.5)
        bottom.plot(returns**2, color=ORANGE, linewidth=0.6)
        top.set_title(figure_text(name))
    price = "price, dollars a barrel" if data.same_data else "price"
    for axis, unit in zip(axes[:, 0], (price, "return, %", "squared return, %²"), strict=True):
        axis.set_ylabel(unit)
    return canvas


def table1(data: Sample) -> Table:
    """Descriptive statistics; close means within 1%."""
    ours = pd.DataFrame({name: describe(returns) for name, returns in data.returns.items()})
    caption = "Descriptive statistics of daily returns in percent."
    return compared(_PAPER, "Table 1", caption, ours, same_data=data.same_data, rtol=0.01)


def _models(ks: tuple[int, ...]) -> dict[str, Model]:
    """The contestants of Tables 4 to 7, with an MSM for each number of components in ``ks``."""
    msm: dict[str, Model] = {f"MSM({k})": MSM(k) for k in ks}
    garch = {name: GARCH(name) for name in _GARCH_CLASS}
    return msm | garch | {_HISTORICAL: HistoricalVolatility()}


def fit_models(data: Sample, *, n_jobs: int | None = None) -> Fits:
    """MSM(1) to MSM(10) and the five GARCH-class models on each market's whole sample."""
    fitted = {name: m for name, m in _models(tuple(range(1, 11))).items() if name != _HISTORICAL}
    jobs = [(market, name) for market in data.returns for name in fitted]
    fits = joblib.Parallel(n_jobs, prefer="threads")(
        joblib.delayed(fitted[name].fit)(data.returns[market])  # type: ignore[attr-defined]
        for market, name in jobs
    )
    done = dict(zip(jobs, fits, strict=True))
    return {market: {name: done[market, name] for name in fitted} for market in data.returns}


def printed_fit(data: Sample, market: str, k: int) -> Fit:
    """MSM(k) at the parameters printed in Table 2."""
    row = published_table(_PAPER, "Table 2").loc[f"{market} MSM({k})"]
    return MSM(k).fix(data.returns[market], row[_MSM_PARAMS])


def _msm_fits(fits: Fits) -> list[tuple[str, int, Fit]]:
    return [
        (market, fit.model.k, fit)
        for market, by_model in fits.items()
        for fit in by_model.values()
        if isinstance(fit.model, MSM)
    ]


def table2(data: Sample, fits: Fits) -> Table:
    """Our optima, and the likelihood at the printed parameters.

    Close means within 2% for a parameter and within 0.6 for a likelihood.
    """
    rows = {}
    for market, k, fit in _msm_fits(fits):
        row = {**fit.params, "log L": fit.loglik} | ({"b": np.nan} if k == 1 else {})
        if data.same_data:
            row["log L at printed"] = printed_fit(data, market, k).loglik
            row["gain"] = fit.loglik - row["log L at printed"]
        rows[f"{market} MSM({k})"] = row
    ours = pd.DataFrame(rows).T
    caption = "MSM estimates at the best optimum found."
    if data.same_data:
        caption += " The gain is over the printed parameters; one in bold marks a local optimum."
    tolerances = dict.fromkeys(("log L", "log L at printed"), 0.6)
    bold = ours.filter(["gain"]) > 0.6
    return compared(
        _PAPER,
        "Table 2",
        caption,
        ours,
        same_data=data.same_data,
        rtol=0.02,
        atol_by_column=tolerances,
        bold=bold,
    )


def _table2_tvalues(data: Sample, fits: Fits) -> Table:
    ours = pd.DataFrame({f"{m} MSM({k})": fit.tvalues for m, k, fit in _msm_fits(fits)}).T
    caption = "Estimates over their robust standard errors. The paper does not define its own."
    name = "Table 2 t-statistics"
    return compared(_PAPER, name, caption, ours, same_data=data.same_data, rtol=0.25, digits=2)


def _benchmark(data: Sample, market: str, by_model: Mapping[str, Fit]) -> str:
    if data.same_data:
        return _VUONG_BENCHMARK[market]
    return max((n for n in by_model if n.startswith("MSM")), key=lambda n: by_model[n].loglik)


def table3(data: Sample, fits: Fits, *, printed: bool = True) -> Table:
    """Vuong's test of each model against the paper's best MSM.

    The MSMs stand at their printed parameters, as in the paper; with ``printed=False``, or on
    other data, at our optima. Close means within 1.5 for a likelihood and 0.15 for a statistic.
    """
    printed = printed and data.same_data
    columns, benchmarks = {}, []
    for market, ours in fits.items():
        by_model = dict(ours)
        if printed:
            by_model |= {f"MSM({k})": printed_fit(data, market, k) for k in range(1, 11)}
        best = _benchmark(data, market, by_model)
        benchmarks.append(f"{best} for {market}")
        columns[f"{market} log L"] = {name: fit.loglik for name, fit in by_model.items()}
        columns[f"{market} Vuong"] = {
            name: vuong(fit, by_model[best]).statistic for name, fit in by_model.items()
        }
    table = pd.DataFrame(columns)
    caption = (
        f"Vuong's statistic against {' and '.join(benchmarks)}, with the MSMs at "
        f"{'the printed parameters' if printed else 'our optima'}. Negative is worse than that "
        "benchmark; bold is significant at 5%."
    )
    bold = table.filter(like=" Vuong").abs() > 1.96
    if data.same_data and not printed:
        return Table("Table 3 at our optima", caption, table, bold=cells_where(bold))
    tolerances = {column: 1.5 if column.endswith("log L") else 0.15 for column in table}
    return compared(
        _PAPER,
        "Table 3",
        caption,
        table,
        same_data=data.same_data,
        atol_by_column=tolerances,
        bold=bold,
    )


def forecasts(
    data: Sample,
    *,
    ks: tuple[int, ...] = (2, 4, 6, 8, 10),
    refit_every: int = 20,
    n_jobs: int | None = None,
    progress: Progress = False,
    checkpoint: str | PathLike[str] | None = None,
) -> dict[str, pd.DataFrame]:
    """Each market's forecasts for day 1 and day 20, from rolling windows of 1,000 days.

    There is an MSM for each number of components in ``ks``. A series of under 1,250 returns gets a
    window of half its length.
    """
    result: dict[str, pd.DataFrame] = {}
    with progress_reporter(progress, "Forecasting") as report:
        for market, returns in data.returns.items():
            result[market] = rolling_forecasts(
                _models(ks),
                returns,
                _window(returns),
                (1, 20),
                refit_every,
                n_jobs=n_jobs,
                progress=lambda share: report((len(result) + share) / len(data.returns)),
                checkpoint=checkpoint,
            )
    return result


def _window(returns: pd.Series) -> int:
    if len(returns) < 200:
        raise ValueError(
            f"The sample is too short: {len(returns)} returns, and the study needs 200."
        )
    return _WINDOW if len(returns) >= 1.25 * _WINDOW else len(returns) // 2


def forecast_tables(
    data: Sample, forecasts: Mapping[str, pd.DataFrame], horizon: int, *, reps: int = 2000
) -> list[Table]:
    """For each market, the mean losses (close is within 2%) and their MCS p-values."""
    tables = []
    for market, made in forecasts.items():
        targets = forecast_targets(data.returns[market] ** 2, horizon)
        daily = {loss: losses(made[horizon], targets, loss) for loss in LOSSES}
        means = pd.DataFrame({loss: table.mean() for loss, table in daily.items()})
        pvalues = pd.DataFrame(
            {loss: mcs(table, reps=reps, seed=0).pvalues for loss, table in daily.items()}
        )
        caption = (
            f"Mean losses of {len(daily['QLIKE']):,} forecasts of {market}'s squared return on "
            f"day {horizon}. Bold is in the 90% model confidence set."
        )
        members = pvalues >= 0.10
        if data.same_data:
            name = f"Table {_TABLE_NUMBERS[market, horizon]}"
            table = compared(_PAPER, name, caption, means, same_data=True, rtol=0.02, bold=members)
        else:
            number = _TABLE_NUMBERS["WTI", horizon]
            table = compared(
                _PAPER,
                f"Table {number}",
                caption,
                means,
                same_data=False,
                by_rank=True,
                bold=members,
            )
            if len(tables):
                table = Table(
                    f"Table {number}, series {len(tables) // 2 + 1}",
                    caption,
                    means,
                    bold=table.bold,
                )
        tables += [table, Table(f"{table.name} p-values", "Its confidence set p-values.", pvalues)]
    return tables


def _claims(data: Sample, fits: Fits, race: list[Table]) -> Claims:
    """The paper's headline claims, tested on the fits and on the ``forecast_tables``."""
    statistics = table3(data, fits, printed=False).values.filter(like=" Vuong")
    closest = statistics.loc[list(_GARCH_CLASS)].to_numpy().max()
    means = pd.concat([table.values for table in race[::2]], axis=1, ignore_index=True)
    inside = pd.concat([table.values for table in race[1::2]], axis=1, ignore_index=True) >= 0.10
    is_msm, cases = means.index.str.startswith("MSM"), means.shape[1]
    wins = means.idxmin().str.startswith("MSM")
    robust = np.resize(np.isin(LOSSES, ("MSE1", "QLIKE")), cases)
    rivals_in = inside[~is_msm].any()
    return Claims(
        [
            Claim(
                "MSM fits better than every GARCH-class model, at the 1% level.",
                bool(closest < -2.576),
                f"The closest rival's Vuong statistic is {closest:.2f}; 1% needs -2.58.",
            ),
            Claim(
                "An MSM has the lowest forecast loss under most criteria.",
                bool(wins.mean() > 0.5),
                f"It has in {wins.sum()} of {cases} cases (market, horizon and loss), and in "
                f"{wins[robust].sum()} of the {robust.sum()} under MSE1 and QLIKE, the losses "
                "that a noisy proxy cannot mislead.",
            ),
            Claim(
                "The 90% confidence set holds an MSM under most criteria.",
                bool(inside[is_msm].any().mean() > 0.5),
                f"It does in {inside[is_msm].any().sum()} of {cases} cases.",
            ),
            Claim(
                "GARCH-class models and historical volatility are always excluded from that set.",
                not rivals_in.any(),
                f"At least one is in it in {rivals_in.sum()} of {cases} cases, among them "
                f"{rivals_in[robust].sum()} of the {robust.sum()} under MSE1 and QLIKE.",
            ),
        ]
    )


def replicate(
    *,
    full: bool = False,
    data: _Prices | None = None,
    n_jobs: int | None = None,
    progress: Progress = False,
    checkpoint: str | PathLike[str] | None = None,
) -> Replication:
    """Figure 1, Tables 1 to 7 and the claims. ``full`` is the paper's design."""
    refit_every, reps = (20, 10_000) if full else (250, 2000)
    chosen = sample(data)
    windows = ", ".join(sorted({f"{_window(returns):,}" for returns in chosen.returns.values()}))
    made = forecasts(
        chosen, refit_every=refit_every, n_jobs=n_jobs, progress=progress, checkpoint=checkpoint
    )
    fits = fit_models(chosen, n_jobs=n_jobs)
    race = [table for h in (1, 20) for table in forecast_tables(chosen, made, h, reps=reps)]
    tables = [
        table1(chosen),
        table2(chosen, fits),
        _table2_tvalues(chosen, fits),
        table3(chosen, fits),
    ]
    if chosen.same_data:
        tables.append(table3(chosen, fits, printed=False))
    counts = [c for table in made.values() for (h, _), c in table.attrs["counts"].items() if h == 1]
    failed, refits = (sum(c[event] for c in counts) for event in ("failed_refits", "refits"))
    design = (
        f"Rolling windows of {windows} days, refitted every {refit_every} days; {reps:,} draws of "
        f"the stationary bootstrap for the range statistic. {failed} of {refits:,} refits failed "
        "and kept the last parameters."
    )
    if not full:
        design += " This classroom design cuts the paper's refits every 20 days and 10,000 draws."
    return Replication(
        _PAPER,
        _TITLE,
        chosen.description,
        design,
        full,
        tables + race,
        {"Figure 1. Prices, returns and squared returns.": figure1(chosen)},
        _claims(chosen, fits, race),
    )
