"""The switching HAR beside statsmodels' MarkovRegression, and its rolling refits."""

import warnings
from collections.abc import Iterator
from functools import partial

from harness import Result, timed
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import vollab as vl


def peer_loglik(fit: vl.Fit) -> float:
    """statsmodels' default search on the same rows; like ours, without standard errors."""
    y, x = fit.targets.to_numpy(), fit.regressors.to_numpy()[:, 1:]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return MarkovRegression(y, 2, exog=x, switching_variance=True).fit(cov_type="none").llf


def run() -> Iterator[Result]:
    """Time a fit on 2,000 days at each horizon, one on ten times as many, and daily refits."""
    measures = vl.datasets.load("brent-realized")
    model = vl.MarkovHAR("HAR-RV")
    for horizon in (1, 5, 22):
        seconds, fit = timed(partial(model.fit, measures[-2000:], horizon), repeats=10)
        peer_seconds, loglik = timed(partial(peer_loglik, fit), repeats=2, warm_up=False)
        yield Result(
            f"MS-HAR-RV fit, 2,000 days, horizon {horizon}",
            seconds,
            "statsmodels, one start",
            peer_seconds,
            f"log L {fit.loglik:.2f} against {loglik:.2f}",
        )

    long, _ = vl.simulate_attention(20_000, keywords=1, informative=0, seed=0)
    seconds, fit = timed(partial(model.fit, long, 5))
    yield Result("MS-HAR-RV fit, 20,000 simulated days", seconds, check=f"log L {fit.loglik:.2f}")

    data = vl.papers.liu2022.sample("brent-realized", "oil-news")
    models = {"ms": vl.AttentionHAR(vl.MarkovHAR("HAR-RV-J"), keywords=data.keywords)}
    work = partial(vl.rolling_forecasts, models, data.table[:1299], 1200, 5)
    seconds, made = timed(work, repeats=1, warm_up=False)
    check = f"{made.attrs['failed_refits']['ms']} refits failed"
    yield Result("MS-HAR-RV-J-OA, 100 daily refits on 1,200 days", seconds, check=check)
