import numpy as np
import pytest

import vollab as vl
from vollab.papers import wang2016 as paper


def test_without_the_download_it_does_wti_and_says_how_to_get_brent():
    data = paper.sample()
    assert {name: len(returns) for name, returns in data.returns.items()} == {"WTI": 5128}
    assert "vollab download eia-spot" in data.description


def test_table_1_matches(downloaded):
    card = paper.table1(paper.sample()).scorecard
    tests = card[card["row"].str.match("Jarque|Q|ARCH|ADF")]
    assert len(tests) == 16 and set(tests["verdict"]) == {"match"}


def test_table_2_at_the_printed_parameters_and_at_our_optima(downloaded):
    data = paper.sample()
    fits = paper.fit_models(data)
    ours = paper.table2(data, fits).values
    printed = vl.papers.published("wang2016", "Table 2")["log L"]
    assert len(ours) == 20
    assert (ours["log L at printed"] - printed).abs().max() < 0.6
    assert (ours["log L"] - printed).min() > -0.6
    assert ours.loc["WTI MSM(8)", "log L"] >= -11174.5

    vuong = paper.table3(data, fits).values["WTI Vuong"]
    assert list(vuong[["MSM(2)", "MSM(3)", "MSM(4)"]]) == pytest.approx(
        [-5.220, -1.888, -1.705], abs=0.01
    )
    stored = vl.papers.stored("wang2016")["Table 2"].values
    assert np.allclose(stored["log L"], ours["log L"], atol=0.01)


def test_requests_outside_the_paper_get_a_message(wti):
    data = paper.sample()
    with pytest.raises(ValueError, match="vollab download eia-spot"):
        paper.printed_fit(data, "Brent", 2)
    with pytest.raises(ValueError, match="k = 1 to 10"):
        paper.printed_fit(data, "WTI", 11)
    with pytest.raises(ValueError, match="1 and 20 days"):
        paper.forecast_tables(data, {}, 5)
    with pytest.raises(ValueError, match="needs 200"):
        paper.forecasts(paper.sample(data.prices["WTI"].iloc[:150]))


def test_the_stored_forecast_losses_are_current(wti):
    models = {"GARCH": vl.GARCH(initial="backcast"), "MSM(2)": vl.MSM(2, search_every=5)}
    made = vl.rolling_forecasts(models, wti, 1000, [1, 20], refit_every=20)
    for horizon, table in ((1, "Table 4"), (20, "Table 6")):
        ours = vl.mean_losses(made[horizon], vl.forecast_targets(wti**2, horizon), paper.LOSSES)
        assert np.allclose(
            vl.papers.stored("wang2016")[table].values.loc[ours.index], ours, rtol=1e-3
        )
