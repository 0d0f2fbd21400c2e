"""Realized measures on millions of simulated bars, and ICSS on rolling windows."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from harness import Result, timed

import vollab as vl
from vollab.measures._breaks import STATISTICS, icss_windows


def pandas_measures(bars: pd.DataFrame) -> pd.DataFrame:
    """Five of the measures, as one would write them with groupby."""
    day = (bars.index.tz_convert("America/New_York").tz_localize(None) + pd.Timedelta("6h")).floor(
        "D"
    )
    r = 100 * np.log(bars["close"] / bars["close"].groupby(day).shift().fillna(bars["open"]))
    terms = {
        "rv": r**2,
        "bv": np.pi / 2 * (r * r.groupby(day).shift(2)).abs(),
        "rsv_pos": r.clip(lower=0) ** 2,
        "rsv_neg": r.clip(upper=0) ** 2,
        "rrv_raw": (100 * np.log(bars["high"] / bars["low"])) ** 2 / np.log(16),
    }
    return pd.DataFrame(terms).groupby(day).sum()


def run() -> Iterator[Result]:
    """Time the daily table at two sizes, to show that it grows linearly, and then ICSS."""
    for days in (695, 3473):
        bars = vl.simulate_bars(days, bars_per_day=1440, m=2, seed=0)[0].drop(columns="jump")
        bars.index = pd.date_range("2001-01-01", periods=len(bars), freq="min", tz="UTC")
        seconds, ours = timed(partial(vl.realized_measures, bars), repeats=2)
        peer_seconds, theirs = timed(partial(pandas_measures, bars), repeats=1, warm_up=False)
        tracemalloc.start()
        vl.realized_measures(bars)
        peak = tracemalloc.get_traced_memory()[1] + bars.memory_usage().sum()
        tracemalloc.stop()
        error = (ours["rv"] / theirs["rv"] - 1).abs().max()
        yield Result(
            f"{ours.shape[1]} daily columns from {len(bars) / 1e6:.0f} million one-minute bars",
            seconds,
            "pandas groupby, 5 columns",
            peer_seconds,
            f"RV within {error:.0e}; peak {peak / 1e6:.0f} MB with the bars",
        )

    returns = vl.log_returns(vl.datasets.load("wti-spot")).to_numpy()[-2600:]
    starts = np.arange(1600)
    for statistic in STATISTICS:
        work = partial(icss_windows, returns, starts, starts + 1000, statistic=statistic)
        seconds, (found, cycled) = timed(work)
        check = f"{np.mean([len(x) for x in found]):.1f} breaks a window; {cycled.sum()} cycled"
        yield Result(f"ICSS ({statistic}) on 1,600 windows of 1,000 days", seconds, check=check)
