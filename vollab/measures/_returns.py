"""From prices to returns."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from vollab._checks import as_floats, in_time_order, one_of, require_finite, some_labels
from vollab._errors import DataWarning


def log_returns(prices: Any, *, drop_zeros: bool = False, nonpositive: str = "raise") -> Any:
    """Returns in percent, 100 (log P_t - log P_{t-1}), as in Wang, Wu and Yang (2016, section 3).

    A Series gives a Series and a DataFrame a DataFrame. Days without a price are skipped; with
    several assets only the days that all share are kept, so each row spans one interval.

    drop_zeros: leave out days on which the price did not move (no asset's, for several).
    nonpositive: a price at or below zero has no logarithm. "raise" refuses it; "drop" skips
        the day with a warning, and the next return spans the gap.
    """
    nonpositive = one_of("nonpositive", nonpositive, ("raise", "drop"))
    if not isinstance(prices, pd.Series | pd.DataFrame):
        prices = pd.DataFrame(prices) if np.ndim(prices) == 2 else pd.Series(prices)
    prices = in_time_order(as_floats(prices, "prices").dropna(), "prices")
    if prices.empty:
        raise ValueError("The prices are empty, or share no day. Check the dates you selected.")
    require_finite(prices, "prices")
    unusable = (prices.to_numpy().reshape(len(prices), -1) <= 0).any(axis=1)
    if unusable.any():
        problem = f"The price is not positive on {some_labels(prices.index[unusable])}"
        if unusable.mean() > 0.2:
            raise ValueError(f"{problem}. Are these returns already? log_returns needs prices.")
        if nonpositive == "raise":
            raise ValueError(
                f"{problem}, so it has no log return. Choose other dates, "
                'or pass nonpositive="drop" to skip such days.'
            )
        warnings.warn(f"{problem}: skipped.", DataWarning, stacklevel=2)
        prices = prices[~unusable]
    if len(prices) < 2:
        raise ValueError("The sample is too short: a return needs two prices.")
    returns = 100 * np.log(prices).diff().iloc[1:]
    if drop_zeros:
        returns = returns[(returns.to_numpy().reshape(len(returns), -1) != 0).any(axis=1)]
    return returns
