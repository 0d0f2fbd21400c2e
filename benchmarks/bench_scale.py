"""Time and memory of one fit of each family, on a usual sample and on ten times as many days."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd
from harness import Result, timed

import vollab as vl

MSM = {"m0": 1.4, "sigma": 2.0, "b": 3.0, "gamma": 0.5}


def measures(days: int) -> pd.DataFrame:
    """Realized measures of simulated hourly bars."""
    return vl.realized_measures(vl.simulate_bars(days, bars_per_day=23, m=10, seed=0)[0])


def residuals(days: int) -> pd.DataFrame:
    """Three series simulated from a DCC-GARCH fit to the bundled futures."""
    model = vl.MGARCH("DCC-GARCH")
    real = vl.datasets.load("energy-futures")[["WTI", "Gasoline", "Heating oil"]].dropna()
    return model.simulate(model.fit(real).params, days, seed=0)


def returns(days: int) -> pd.Series:
    """Simulated returns with long memory."""
    return vl.MSM(8).simulate(MSM, days, seed=0)["ret"]


def peak_megabytes(work: Callable[[], Any]) -> float:
    """The most that ``work`` allocates at once, in NumPy and numba."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def run() -> Iterator[Result]:
    """The peer here is the same fit on the usual sample, so 0.1 is linear growth."""
    cases: list[tuple[Any, Callable[[int], Any], int]] = [
        (vl.MSM(8), returns, 5000),
        (vl.GARCH("figarch"), returns, 5000),
        (vl.HAR("HAR-CJ", breaks="icss"), measures, 2500),
        (vl.HAR("HAR-RRV", errors="garch", dist="skewt"), measures, 2500),
        (vl.MarkovHAR("HAR-RV"), measures, 2500),
        (vl.MGARCH("DCC-GARCH"), residuals, 6000),
    ]
    for model, simulate, days in cases:
        usual, long = (partial(model.fit, simulate(n)) for n in (days, 10 * days))
        before, after = timed(usual)[0], timed(long, repeats=1, warm_up=False)[0]
        check = f"peak {peak_megabytes(long):.0f} MB against {peak_megabytes(usual):.0f}"
        task = f"{model}, {10 * days:,} simulated days"
        yield Result(task, after, f"{days:,} days", before, check)
