import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import SPA

import vollab as vl


@pytest.fixture(scope="module")
def losses():
    noise = np.random.default_rng(3).standard_normal((1000, 6)) * [1, 1, 4, 1, 1, 2]
    noise -= noise.mean(axis=0)
    return pd.DataFrame(noise + [0, -0.07, -0.1, 0.05, 0.5, 0.9], columns=list("abcdef"))


@pytest.mark.parametrize(("ours", "theirs"), [("stationary", "sb"), ("circular", "cbb")])
def test_the_three_pvalues_are_archs(losses, ours, theirs):
    peer = SPA(losses["a"], losses.drop(columns="a"), 5, 3000, theirs, seed=0)
    peer.compute()
    result = vl.spa(losses, "a", reps=20_000, bootstrap=ours, block_size=5, seed=0)
    assert result.pvalues.to_numpy() == pytest.approx(peer.pvalues.to_numpy(), abs=0.025)
    assert result.pvalues["lower"] < result.pvalue < result.pvalues["upper"]
    assert result.tvalues.idxmax() == "b"  # c has the lower mean, but is noisy


def test_rejects_a_poor_benchmark_in_any_units(losses):
    assert vl.spa(losses, "e", seed=0).pvalues.max() == 0
    best = vl.spa(losses, "c", seed=0)
    assert best.statistic == 0
    assert best.pvalue > 0.5
    pd.testing.assert_series_equal(vl.spa(1e-8 * losses, "c", seed=0).pvalues, best.pvalues)


@pytest.mark.parametrize("bootstrap", ["stationary", "sieve"])
def test_a_copy_of_the_benchmark_changes_nothing(losses, bootstrap):
    def test(table):
        return vl.spa(table, "a", reps=200, bootstrap=bootstrap, seed=0).pvalues

    copied = losses.assign(copy=losses["a"])
    pd.testing.assert_series_equal(test(copied), test(losses))
    assert (test(copied[["a", "copy"]]) == 1).all()


def test_the_benchmark_must_be_a_column(losses):
    for benchmark in ("z", losses["a"]):
        with pytest.raises(ValueError, match="must name a column"):
            vl.spa(losses, benchmark)
