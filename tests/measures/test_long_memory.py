import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import binom

import vollab as vl
from vollab.measures._long_memory import difference_weights, fractional_difference

NOISE = np.random.default_rng(0).standard_normal(8000)


def test_weights_are_the_binomial_series():
    lags = np.arange(30)
    assert difference_weights(0.4, 30) == pytest.approx(binom(0.4, lags) * (-1.0) ** lags)


def test_differencing_is_the_ordinary_one_at_one_and_can_be_undone():
    assert fractional_difference(NOISE, 1.0)[1:] == pytest.approx(np.diff(NOISE), abs=1e-9)
    again = fractional_difference(fractional_difference(NOISE, 0.3), -0.3)
    assert again == pytest.approx(NOISE, abs=1e-9)


@pytest.mark.parametrize("d", [-0.3, 0.0, 0.25, 0.45, 0.8])
def test_recovers_d_and_minimises_robinsons_objective(d):
    series = fractional_difference(NOISE, -d)
    result = vl.local_whittle(series, 400)
    frequencies = 2 * np.pi * np.arange(1, 401) / series.size
    power = np.abs(np.fft.fft(series)[1:401]) ** 2
    plain = minimize_scalar(
        lambda x: (
            np.log(np.mean(frequencies ** (2 * x) * power)) - 2 * x * np.log(frequencies).mean()
        )
    )
    assert result["d"] == pytest.approx(plain.x, abs=1e-6)
    assert result["std_error"] == 0.025
    assert abs(result["d"] - d) < 3 * result["std_error"]
    assert vl.local_whittle(1e-4 * series + 5, 400)["d"] == pytest.approx(result["d"])


def test_eia_returns_have_the_independently_measured_memory(downloaded):
    prices = vl.datasets.load("eia-spot").loc["1993-06-01":"2018-06-01"].drop(columns="Brent")
    returns = vl.log_returns(prices)
    assert list(vl.local_whittle(returns.abs(), 100)["d"].round(2)) == [0.62, 0.39, 0.34]
    assert list(vl.local_whittle(returns**2, 100)["d"].round(2)) == [0.57, 0.23, 0.09]


@pytest.mark.parametrize(
    ("data", "bandwidth", "message"),
    [
        (NOISE[:20], None, "too short"),
        (NOISE[:100], 60, "too wide"),
        (NOISE, 2.5, "whole number"),
        (np.ones(100), None, "constant"),
        (pd.Series([np.nan, *NOISE]), None, "missing"),
    ],
)
def test_bad_input(data, bandwidth, message):
    with pytest.raises(ValueError, match=message):
        vl.local_whittle(data, bandwidth)
