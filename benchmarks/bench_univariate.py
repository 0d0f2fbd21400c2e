"""MSM beside a dense NumPy filter, and the GARCH family beside arch."""

from collections.abc import Iterator
from functools import partial, reduce

import numpy as np
from arch import arch_model
from harness import Result, timed

import vollab as vl

PARAMS = {"m0": 1.288, "sigma": 2.074, "b": 3.235, "gamma": 0.826}


def dense_loglik(
    returns: np.ndarray, k: int, m0: float, sigma: float, b: float, gamma: float
) -> float:
    """The textbook filter, with the whole 2^k by 2^k transition matrix."""
    redraw = 1 - (1 - gamma) ** (b ** np.arange(1.0 - k, 1))
    matrix = reduce(np.kron, [(1 - g) * np.eye(2) + g / 2 for g in redraw])
    variance = sigma**2 * reduce(np.kron, [np.array([m0, 2 - m0])] * k)
    height = 1 / np.sqrt(2 * np.pi * variance)
    probability, loglik = np.full(2**k, 0.5**k), 0.0
    for r in returns:
        joint = probability * height * np.exp(-r * r / 2 / variance)
        loglik += np.log(joint.sum())
        probability = joint / joint.sum() @ matrix
    return loglik


def run() -> Iterator[Result]:
    """On the 5,128 WTI returns of Wang, Wu and Yang."""
    returns = vl.papers.wang2016.sample().returns["WTI"]
    ours, fit = timed(lambda: vl.MSM(10).fix(returns, PARAMS), repeats=5)
    theirs, loglik = timed(lambda: dense_loglik(returns.to_numpy(), 10, **PARAMS), warm_up=False)
    check = f"log L {fit.loglik:.2f} and {loglik:.2f}"
    yield Result("MSM(10) likelihood", ours, "dense NumPy filter", theirs, check)

    for kind, options in {"garch": {}, "egarch": {"o": 1}, "figarch": {}}.items():
        ours, fit = timed(partial(vl.GARCH(kind, initial="backcast").fit, returns))
        peer = arch_model(returns, vol=kind.upper(), **options)
        theirs, other = timed(partial(peer.fit, disp="off"))
        check = f"log L {fit.loglik:.2f} and {other.loglikelihood:.2f}"
        yield Result(f"{kind.upper()} fit", ours, "arch", theirs, check)
