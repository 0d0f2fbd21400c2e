"""Rebuild brent-realized.csv: run `vollab download brent-hourly`, then this script.

The table is `vollab.realized_measures` with its defaults on hourly Brent CFD bars, published under
the MIT licence in TheSnowGuru/Stocks-Futures-Financial-Time-series-Tick-Bar-Data on GitHub.
"""

from pathlib import Path

import vollab as vl

if __name__ == "__main__":
    measures = vl.realized_measures(vl.datasets.load("brent-hourly"))
    target = Path(__file__).with_name("brent-realized.csv")
    measures.to_csv(target, float_format="%.6g", lineterminator="\n")
    dropped = measures.attrs["dropped_days"]
    print(f"Wrote {len(measures)} days to {target.name} and dropped {len(dropped)}:")
    for date, reason in dropped.items():
        print(f"  {date}  {reason}")
