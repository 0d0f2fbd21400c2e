"""Reading one-minute bars, beside pandas when it is told the layout."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Result, timed

import vollab as vl

# Each layout's line, and what pandas needs to be told about it.
LAYOUTS = {
    "ISO times": ("{0} {1},{2},{2},{2},{2}\n", {}),
    "day first, decimal commas": (
        "{3} {1};{4};{4};{4};{4}\n",
        {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"},
    ),
}


def write_bars(path: Path, rows: int, line: str, separator: str) -> None:
    """Simulated bars for every minute from 2005 on."""
    days = pd.date_range("2005-01-01", periods=rows // 1440)
    minutes = pd.date_range("2005-01-01", periods=1440, freq="min").strftime("%H:%M").tolist()
    generator = np.random.default_rng(1)
    with path.open("w") as file:
        file.write(separator.join(["time", "open", "high", "low", "close"]) + "\n")
        for day in days:
            iso, dotted = f"{day:%Y-%m-%d}", f"{day:%d.%m.%Y}"
            prices = map("{:.2f}".format, generator.uniform(50, 70, 1440).tolist())
            file.writelines(
                line.format(iso, minute, price, dotted, price.replace(".", ","))
                for minute, price in zip(minutes, prices, strict=True)
            )


def run() -> Iterator[Result]:
    """Two sizes of each layout, to show that the time grows linearly."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "bars.csv"
        for layout, (line, options) in LAYOUTS.items():
            for rows in (1_000_000, 5_000_000):
                write_bars(path, rows, line, options.get("sep", ","))
                seconds, ours = timed(partial(vl.read_bars, path), repeats=1, warm_up=False)
                peer = partial(pd.read_csv, path, index_col=0, parse_dates=True, **options)
                peer_seconds, theirs = timed(peer, repeats=1, warm_up=False)
                same = (ours.index == theirs.index).all() and np.array_equal(ours, theirs)
                yield Result(
                    f"read_bars, {rows / 1e6:.0f} million bars, {layout}",
                    seconds,
                    "pandas.read_csv",
                    peer_seconds,
                    "same bars" if same else "the bars differ",
                )
