import numpy as np
import pandas as pd
import pytest
from statsmodels.regression.linear_model import OLS

import vollab as vl
from vollab.papers import wen2016


@pytest.fixture(scope="module")
def result():
    return wen2016.replicate()


def test_the_published_flows_follow_exactly_from_the_published_preferences(result):
    assert list(result["Flows from Tables 7 to 10"].scorecard["verdict"]) == ["match"] * 48
    assert result["Preference index"].scorecard["verdict"].value_counts().to_dict() == {
        "match": 236,
        "differs": 4,
    }


def test_spot_breaks_fall_near_four_of_the_published_ones(result):
    table = result["Table 2"].values
    near = table["start"][(table["days apart"].abs() <= 3).fillna(False)]
    assert list(near) == ["2002-01-15", "2008-09-15", "2011-10-28", "2012-11-21"]


def test_every_published_cell_is_scored_and_brent_is_other_data(result):
    card = result.scorecard
    printed = pd.read_csv(vl._paths.BUNDLED_DATA / "published" / "wen2016.csv", comment="#")
    assert len(card) == len(printed)
    assert set(card["verdict"][card["table"].str.startswith("Table")]) == {"other-data"}
    assert "hourly Brent" in result.data and "Nothing is cut" in result.design
    assert all(claim.held is not None for claim in result.claims)


def test_estimates_stand_under_the_papers_letters(result):
    measures = vl.datasets.load("brent-realized")
    fit = vl.HAR("LHAR-RV-SSJ(I)", breaks="icss").fit(measures, horizon=5)
    row = result["Table 4"].values.loc["LHAR-RV-SSJ(I)", ["α3", "β1", "φ1", "λ2"]]
    np.testing.assert_allclose(row, fit.params[["rv_m", "sj_pos_d", "sj_neg_d", "leverage_w"]])


def test_the_leverage_claim_tests_the_sum_as_statsmodels_does(result):
    fit = vl.HAR("LHAR-RV", breaks="icss").fit(vl.datasets.load("brent-realized"))
    peer = OLS(fit.targets, fit.regressors).fit(cov_type="HAC", cov_kwds={"maxlags": fit.lags})
    test = peer.t_test(1.0 * fit.params.index.str.startswith("leverage"))
    assert f"{test.tvalue.item():.2f} at 1 day" in result.claims[1].evidence


def test_the_dummies_are_compared_with_the_same_models_without(result):
    measures = vl.datasets.load("brent-realized")
    targets = vl.forecast_targets(measures["rv"], 5, average=True)
    new, old = (
        vl.mean_losses(vl.rolling_forecasts(wen2016.models(b), measures, 1000, 5), targets, "HRMSE")
        for b in ("icss", None)
    )
    ours = result["Break dummies"].values.at["ICSS, 1 week", "HRMSE"]
    assert ours == pytest.approx((new / old).median().item())


def test_the_stored_result_is_current(result):
    stored = vl.papers.stored("wen2016")
    assert stored.full and stored.claims == result.claims
    for name in ("Table 3", "Table A.1", "Table A.3", "Net flows", "Break dummies"):
        np.testing.assert_allclose(stored[name].values, result[name].values, rtol=1e-4, atol=1e-6)


def test_it_is_saved_and_opened_again(result, tmp_path):
    result.save(tmp_path)
    again = vl.papers.load_replication(tmp_path)
    assert again.claims == result.claims
    assert (
        again["Rankings"].values.to_numpy().tolist()
        == result["Rankings"].values.to_numpy().tolist()
    )


def test_a_short_file_of_bars_gets_a_stated_smaller_design(downloaded):
    result = wen2016.replicate(data=downloaded / "USOIL_5m.csv")
    assert "USOIL_5m.csv" in result.data and str(downloaded) not in result.data
    assert "too short" in result.design and list(result["Rankings"].values) == ["1 day", "1 week"]


@pytest.mark.parametrize(("columns", "models"), [(["rv"], 1), (["rv", "rsv_neg", "bv"], 8)])
def test_own_measures_run_the_models_that_they_allow(tmp_path, columns, models):
    vl.datasets.load("brent-realized")[columns][:300].to_csv(tmp_path / "own.csv")
    result = wen2016.replicate(data=tmp_path / "own.csv")
    assert len(result["Table 3"].values) == models and "no breaks" in result.design
    assert ("no jump test" in result.design) == ("bv" in columns)
    assert result.claims[0].held is None
    result.save(tmp_path / "out")


def test_sunday_evenings_that_pose_as_days_get_a_warning():
    rv = pd.Series(4.0, pd.date_range("2020-01-01", periods=70))
    wen2016.sample(rv)
    with pytest.warns(vl.DataWarning, match="10 rows are Sundays"):
        wen2016.sample(rv.mask(rv.index.day_of_week == 6, 0.1))


def test_one_minute_bars_in_the_data_folder_are_preferred_and_resampled(monkeypatch):
    bars = vl.simulate_bars(3, bars_per_day=1440, seed=0)[0]
    monkeypatch.setattr(vl.datasets, "available", lambda name: True)
    monkeypatch.setattr(vl.datasets, "load", {"wti-1min": bars}.get)
    data = wen2016.sample()
    assert list(data.measures["n_bars"]) == [288] * 3
    assert "resampled to 5 minutes" in data.description


def test_data_that_cannot_be_used():
    measures = vl.datasets.load("brent-realized")
    with pytest.raises(ValueError, match="too short: 60 days"):
        wen2016.replicate(data=measures[:60])
    with pytest.raises(ValueError, match="no 'rv' to forecast"):
        wen2016.replicate(data=measures[["ret"]])
