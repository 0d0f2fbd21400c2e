import numpy as np
import pandas as pd
import pytest

import vollab as vl

DAYS = pd.bdate_range("2020-04-14", periods=7)


def test_percent_log_returns_skip_missing_days_and_sort():
    prices = pd.Series([100, 110, np.nan, 110, 55, 55, 60], DAYS)
    returns = vl.log_returns(prices[::-1], drop_zeros=True)
    assert list(returns.index) == list(DAYS[[1, 4, 6]])
    assert list(returns) == pytest.approx(100 * np.log([1.1, 0.5, 60 / 55]))


def test_several_assets_share_their_intervals():
    prices = pd.DataFrame({"a": [1, 2, 4.0], "b": [1, np.nan, 3]}, DAYS[:3])
    assert vl.log_returns(prices).to_numpy().ravel() == pytest.approx(100 * np.log([4, 3]))


def test_the_negative_price_of_april_2020():
    prices = pd.Series([20.15, 19.96, 19.82, 18.31, -36.98, 8.91, 13.64], DAYS)
    with pytest.raises(ValueError, match='2020-04-20.*nonpositive="drop"'):
        vl.log_returns(prices)
    with pytest.warns(vl.DataWarning, match="2020-04-20"):
        returns = vl.log_returns(prices, nonpositive="drop")
    assert returns["2020-04-21"] == pytest.approx(100 * np.log(8.91 / 18.31))


@pytest.mark.parametrize(
    ("prices", "message"),
    [([], "empty"), ([1.0], "too short"), ([1, np.inf], "infinite"), ([1, -1, 2, -2], "returns")],
)
def test_bad_prices_get_a_message(prices, message):
    with pytest.raises(ValueError, match=message):
        vl.log_returns(prices)
