import numpy as np
import pandas as pd
import pytest

import vollab as vl

EVERYTHING = {"vol_of_vol": 0.6, "pattern": 0.5, "jump_rate": 1, "overnight": 1, "noise": 0.02}


def bar_returns(bars):
    return 100 * np.log(bars["close"] / bars["open"])


@pytest.mark.parametrize("m", [None, 1, 4])
def test_bars_are_valid_labelled_and_seeded(m):
    bars, truth = vl.simulate_bars(5, m=m, seed=0, **EVERYTHING)
    assert (bars["high"] >= bars[["open", "close"]].max(axis=1)).all()
    assert (bars["low"] <= bars[["open", "close"]].min(axis=1)).all()
    assert bars.attrs["simulated"] and truth.attrs["simulated"]
    pd.testing.assert_frame_equal(bars, vl.simulate_bars(5, m=m, seed=0, **EVERYTHING)[0])
    assert not bars.equals(vl.simulate_bars(5, m=m, seed=1, **EVERYTHING)[0])
    np.testing.assert_allclose(truth["jv"], (bars["jump"] ** 2).groupby(bars.index.date).sum())


def test_planting_changes_one_return_only():
    plain, _ = vl.simulate_bars(3, seed=0)
    bars, truth = vl.simulate_bars(3, plant={(-1, 10): -2.0}, seed=0)
    np.testing.assert_allclose(bar_returns(bars) - bar_returns(plain), bars["jump"], atol=1e-10)
    assert bars["jump"]["2001-01-03 00:50"] == -2
    assert list(truth["qv"]) == pytest.approx([4, 4, 8]) and list(truth["n_jumps"]) == [0, 0, 1]


def test_features_have_their_stated_sizes():
    options = EVERYTHING | {"noise": 0, "persistence": 0.8, "jump_size": 2}
    bars, truth = vl.simulate_bars(6000, bars_per_day=24, m=1, seed=1, **options)
    assert truth[["iv", "jv", "n_jumps"]].mean().to_numpy() == pytest.approx([4, 4, 1], rel=0.08)
    assert np.log(truth["iv"]).std() == pytest.approx(0.6, rel=0.1)
    assert np.log(truth["iv"]).autocorr(3) == pytest.approx(0.8**3, abs=0.07)
    by_hour = ((bar_returns(bars) - bars["jump"]) ** 2).groupby(bars.index.hour).mean()
    assert by_hour[0] / by_hour[12] == pytest.approx(3, rel=0.15)
    np.testing.assert_allclose(
        vl.realized_measures(bars)["overnight"], truth["overnight"], atol=1e-8
    )


def test_noise_adds_twice_its_variance_to_each_squared_return():
    bars, _ = vl.simulate_bars(200, noise=0.1, seed=2)
    assert vl.realized_measures(bars)["rv"].mean() == pytest.approx(4 + 2 * 288 * 0.01, rel=0.03)


@pytest.mark.parametrize(
    "options",
    [
        {"days": 0},
        {"bars_per_day": 100_000},
        {"variance": -1},
        {"noise": np.nan},
        {"pattern": 1},
        {"persistence": 1},
        {"m": 0},
        {"seed": "x"},
        {"plant": {(250, 0): 1}},
        {"plant": {(0, 0): "big"}},
        {"plant": 2.0},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        vl.simulate_bars(**options)
