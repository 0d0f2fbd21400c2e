"""The one rolling engine."""

import copy
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from vollab._checks import in_time_order, label, whole_number
from vollab._errors import FitWarning
from vollab.evaluation._saved_runs import SavedRun, forecast_table
from vollab.models._base import Block, Model, Schedule

Progress = bool | Callable[[float], None]


@dataclass
class _Chain:
    """One model's way through the origins. Its blocks run in order, each from the last's state."""

    name: Any
    model: Model
    rows: Any
    schedule: Schedule
    block_size: int
    saved: SavedRun | None = None
    done: Block = field(default_factory=lambda: Block(np.empty(0), None))

    @property
    def remaining(self) -> int:
        return len(self.schedule.origins) - len(self.done.forecasts)

    def next_job(self) -> "_Job":
        part = slice(len(self.done.forecasts), len(self.done.forecasts) + self.block_size)
        whole = self.schedule
        arrays = {name: getattr(whole, name)[part] for name in ("starts", "origins", "refit")}
        schedule = replace(whole, dates=whole.dates[part], **arrays)
        rows = getattr(self.rows, "iloc", self.rows)[: schedule.origins[-1] + 1]
        return _Job(self.name, self.model, rows, schedule, self.done.state)

    def add(self, block: Block) -> None:
        if len(self.done.forecasts):
            block.forecasts = np.concatenate([self.done.forecasts, block.forecasts])
        block.counts.update(self.done.counts)
        self.done = block
        if self.saved:
            self.saved.write(block)


@dataclass
class _Job:
    name: Any
    model: Model
    rows: Any
    schedule: Schedule
    state: Any

    def run(self) -> Block:
        # A copy and one thread: a block then runs the same here as in any worker.
        with _thread_pools().limit(limits=1), _naming(self.name):
            return copy.deepcopy(self.model)._roll(self.rows, self.schedule, self.state)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def _naming(name: Any) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"Model {name!r}: {error}") from error


@contextmanager
def progress_reporter(progress: Progress, title: str) -> Iterator[Callable[[float], None]]:
    """A function of the share done: the caller's own, one that draws a bar, or a silent one."""
    if callable(progress):
        yield progress
    elif progress:
        from tqdm.auto import tqdm

        with tqdm(total=100, desc=title, bar_format="{l_bar}{bar}| {elapsed}<{remaining}") as bar:
            yield lambda share: bar.update(int(100 * share) - bar.n)
    else:
        yield lambda share: None


def rolling_forecasts(
    models: Mapping[Any, Model],
    data: Any,
    window: int = 1000,
    horizon: int | Sequence[int] = 1,
    refit_every: int = 1,
    *,
    expanding: bool = False,
    average: bool = False,
    start: Any = None,
    n_jobs: int | None = None,
    progress: Progress = False,
    checkpoint: str | PathLike[str] | None = None,
) -> pd.DataFrame:
    """Out-of-sample variance forecasts, in percent squared per day: a column a model.

    The index is the origin, the last date that a forecast may use. It runs from the end of the
    first window (or from ``start``) to the last row; ``forecast_targets`` gives what to score.

    window: the rows that each fit and forecast sees; with ``expanding``, the least number.
    horizon: days ahead. A list adds a first column level, and shares the fits where it can.
    refit_every: days between estimations; each starts from the one before.
    average: forecast the mean over days 1 to ``horizon`` instead of the last of them.
        Direct models such as HAR always forecast that mean.
    n_jobs: joblib workers, over which the models are spread. The result does not depend on it.
    progress: True for a bar, or a function that takes the share done.
    checkpoint: a folder in which to save as it goes. The same call resumes from there; other
        data, settings or model code start afresh.

    A multivariate model's columns have two more levels, the matrix's row and column.
    A refit that fails keeps the last parameters. ``attrs["failed_refits"]`` counts those for
    each model, and ``attrs["counts"]`` has every event that the models count.
    """
    if not isinstance(models, Mapping) or not models:
        raise ValueError('models must be a dict of named models, such as {"garch": vl.GARCH()}.')
    several = np.ndim(horizon) > 0
    horizons = tuple(dict.fromkeys(whole_number("horizon", h) for h in np.ravel(horizon).tolist()))
    if not horizons:
        raise ValueError("horizon must hold at least one number of days.")
    if not isinstance(data, pd.Series | pd.DataFrame):
        data = pd.DataFrame(data) if np.ndim(data) == 2 else pd.Series(data)
    data = in_time_order(data, "data")
    origins = _origins(data.index, whole_number("window", window), start)
    schedule = Schedule(
        starts=np.zeros_like(origins) if expanding else origins - window + 1,
        origins=origins,
        refit=np.arange(origins.size) % whole_number("refit_every", refit_every) == 0,
        dates=data.index[origins].rename("origin"),
        horizons=horizons,
        average=bool(average),
    )
    chains = [
        chain
        for name, model in models.items()
        for chain in _chains(name, model, data, schedule, window, refit_every)
    ]
    if len({chain.model._assets(data) is None for chain in chains}) > 1:
        raise ValueError("Run multivariate and univariate models in separate calls.")
    if checkpoint is not None:
        for chain in chains:
            chain.saved = SavedRun(Path(checkpoint), chain.name, chain.model, data, chain.schedule)
            chain.done = chain.saved.resume() or chain.done
    with progress_reporter(progress, "Forecasting") as report:
        _run(chains, n_jobs, report)
    return _collect(chains, data, horizons, several)


def _origins(index: pd.Index, window: int, start: Any) -> np.ndarray:
    if len(index) < window:
        raise ValueError(
            f"The sample is too short: {len(index)} rows for a window of {window}. "
            "Use more data or a shorter window."
        )
    if start is None:
        return np.arange(window - 1, len(index))
    try:
        first = int(index.searchsorted(start))
    except (TypeError, ValueError):
        raise ValueError(f"start={start!r} is not a date or label of these data.") from None
    if not window - 1 <= first < len(index):
        raise ValueError(
            f"start must lie between {label(index[window - 1])}, where the first window ends, "
            f"and {label(index[-1])}."
        )
    return np.arange(first, len(index))


def _chains(
    name: Any, model: Model, data: Any, schedule: Schedule, window: int, refit_every: int
) -> list[_Chain]:
    if not isinstance(model, Model):
        raise ValueError(
            f"{name!r} is not a model. Pass one such as vl.GARCH(), not its class or its fit, "
            "or an instance of your own subclass of vl.Model."
        )
    with _naming(name):
        rows, least = model._prepare(data), model._least_rows(max(schedule.horizons))
        if window < least:
            raise ValueError(f"A window of {window} is too short: it needs at least {least} rows.")
    groups = [(h,) for h in schedule.horizons] if model.direct else [schedule.horizons]
    size = model._refits_per_block * refit_every
    return [_Chain(name, model, rows, replace(schedule, horizons=group), size) for group in groups]


def _run(chains: list[_Chain], n_jobs: int | None, report: Callable[[float], None]) -> None:
    total = sum(len(chain.schedule.origins) for chain in chains)
    with joblib.Parallel(n_jobs, return_as="generator", batch_size=1, max_nbytes=None) as parallel:
        while unfinished := [chain for chain in chains if chain.remaining]:
            blocks = parallel([joblib.delayed(_Job.run)(chain.next_job()) for chain in unfinished])
            for block, chain in zip(blocks, unfinished, strict=True):
                chain.add(block)
                report(1 - sum(chain.remaining for chain in chains) / total)
    report(1.0)


def _collect(
    chains: list[_Chain], data: Any, horizons: tuple[int, ...], several: bool
) -> pd.DataFrame:
    forecasts, counts = {}, {}
    for horizon in horizons:
        for chain in chains:
            if horizon in chain.schedule.horizons:
                key = (horizon, chain.name) if several else chain.name
                forecasts[key] = chain.done.forecasts[:, chain.schedule.horizons.index(horizon)]
                counts[key] = {"failed_refits": 0} | _plain(chain.done.counts)
    levels = ["horizon", "model"] if several else ["model"]
    table = forecast_table(
        forecasts, levels, chains[0].schedule.dates, chains[0].model._assets(data)
    )
    table.attrs["counts"] = counts
    table.attrs["failed_refits"] = {key: count["failed_refits"] for key, count in counts.items()}
    for key, values in forecasts.items():
        if counts[key]["failed_refits"] > 0.1 * counts[key].get("refits", 0):
            message = f"{counts[key]['failed_refits']} refits of {key!r} failed, over a tenth."
            warnings.warn(message, FitWarning, stacklevel=3)
        if not np.isfinite(values).all():
            warnings.warn(f"Some forecasts of {key!r} are not finite.", FitWarning, stacklevel=3)
    return table


def _plain(counts: Counter[str]) -> dict[str, int]:
    return {event: int(count) for event, count in counts.items()}


def forecast_targets(proxy: Any, horizon: int = 1, *, average: bool = False) -> Any:
    """What a forecast made at each date is scored against, indexed by that origin.

    ``proxy`` measures each day's variance in percent squared: squared returns or realized
    variance. The target is its value ``horizon`` rows later or, with ``average``, its mean over
    the next ``horizon`` rows. The last origins, whose targets are unknown, are left out.
    """
    horizon = whole_number("horizon", horizon)
    if not isinstance(proxy, pd.Series | pd.DataFrame):
        raise ValueError("The proxy must be a pandas Series indexed like the data.")
    proxy = in_time_order(proxy, "proxy values")
    known = proxy.rolling(horizon).mean() if average and horizon > 1 else proxy
    return known.shift(-horizon).iloc[:-horizon].rename_axis("origin")
