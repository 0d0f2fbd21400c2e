import numpy as np
import pandas as pd
import pytest

import vollab as vl


@pytest.mark.parametrize("effect", [0.0, 0.3])
def test_the_planted_effect_is_the_stated_one(effect):
    measures, panel = vl.simulate_attention(5000, keywords=4, informative=2, effect=effect, seed=0)
    fit = vl.HAR(log=True, exog=["attention"]).fit(measures)
    assert fit.params["attention"] == pytest.approx(effect, abs=0.025)
    assert measures["attention"].std() == pytest.approx(1, abs=0.04)
    shared = np.log(panel).diff().corrwith(measures["attention"]) ** 2
    np.testing.assert_allclose(shared, [0.5, 0.5, 0, 0], atol=0.04)


def test_it_is_labelled_and_seeded():
    first, again = (vl.simulate_attention(50, seed=1) for _ in range(2))
    for table, same in zip(first, again, strict=True):
        assert table.attrs["simulated"]
        pd.testing.assert_frame_equal(table, same)


@pytest.mark.parametrize("options", [{"days": 0}, {"informative": 101}, {"effect": np.nan}])
def test_bad_input_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        vl.simulate_attention(**options)
