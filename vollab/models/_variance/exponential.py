"""EGARCH and FIEGARCH.

log h_t = omega + beta log h_{t-1} + (1 + psi L) (1 - L)^-d g(z_{t-1}), with the news
g(z) = alpha (|z| - E|z|) + gamma z. News before the sample is zero. d = psi = 0 is EGARCH.
"""

import math

import numpy as np

from vollab._numeric import Array, kernel
from vollab.models._distributions import NODES
from vollab.models._variance.recursion import LAGS, Gradient, Recursion, Shocks, lagged_products

_LOG_RANGE = 30.0  # around the initial variance; keeps a wild trial value finite


@kernel
def news_weights(d: float, psi: float, lags: int) -> Array:
    """Row 0 expands (1 + psi L)(1 - L)^-d; rows 1 and 2 are its derivatives by d and psi."""
    out = np.zeros((3, lags))
    out[0, 0] = 1.0
    term, term_by_d = 1.0, 0.0
    for j in range(1, lags):
        ratio = (j - 1 + d) / j
        following, following_by_d = ratio * term, ratio * term_by_d + term / j
        out[0, j], out[1, j] = following + psi * term, following_by_d + psi * term_by_d
        out[2, j] = term
        term, term_by_d = following, following_by_d
    return out


@kernel
def _forward(
    theta: Array,
    weights: Array,
    resid: Array,
    z: Array,
    centre: Array,
    initial: float,
) -> Array:
    """Log variances along the residuals and then the errors z; ``centre`` is each day's E|z|."""
    omega, alpha, gamma, beta = theta[0], theta[1], theta[2], theta[3]
    n = resid.size + z.size
    log_h, newest_first = np.empty(n + 1), np.empty(n)
    start = math.log(initial)
    log_h[0] = omega + beta * start
    for t in range(n):
        shock = resid[t] * math.exp(-0.5 * log_h[t]) if t < resid.size else z[t - resid.size]
        news = alpha * (abs(shock) - centre[t]) + gamma * shock
        newest_first[n - 1 - t] = news
        total = omega + beta * log_h[t] + news
        # Unsigned indices spare numba its check for negative ones, so the sum vectorises.
        for j in range(1, min(t + 1, weights.size)):
            total += weights[np.uint64(j)] * newest_first[np.uint64(n - 1 - t + j)]
        log_h[t + 1] = min(max(total, start - _LOG_RANGE), start + _LOG_RANGE)
    return log_h


@kernel
def _backward(theta: Array, weights: Array, z: Array, by_log_h: Array) -> tuple[Array, Array]:
    """Total derivatives by each log variance and by each day's news."""
    alpha, gamma, beta = theta[1], theta[2], theta[3]
    n = z.size
    carried, by_news = by_log_h.copy(), np.zeros(n)
    for t in range(n - 2, -1, -1):
        total = carried[t + 1]
        for j in range(1, min(n - 1 - t, weights.size)):
            total += weights[np.uint64(j)] * carried[np.uint64(t + 1 + j)]
        by_news[t] = total
        carried[t] += beta * carried[t + 1] - 0.5 * total * (alpha * abs(z[t]) + gamma * z[t])
    return carried, by_news


class EGARCH(Recursion):
    """Nelson (1991); equation (5) of Wang, Wu and Yang (2016).

    Estimation keeps alpha at or above zero: below it, the filter amplifies its own errors.
    """

    names: tuple[str, ...] = ("omega", "alpha", "gamma", "beta")
    bounds: tuple[tuple[str, float, float], ...] = (
        ("omega", -5.0, 5.0),
        ("alpha", 0.0, 3.0),
        ("gamma", -2.0, 2.0),
        ("beta", -0.9999, 0.9999),
    )
    starts: tuple[tuple[float, ...], ...] = ((0.0, 0.1, 0.0, 0.98), (0.0, 0.3, 0.0, 0.6))
    uses_mean_abs = True

    def _weights(self, theta: Array) -> Array:
        d, psi = (*theta[4:], 0.0, 0.0)[:2]
        return news_weights(d, psi, LAGS if theta.size > 4 else 1)

    def rescale(self, theta: Array, scale: float) -> Array:
        return np.concatenate([[theta[0] + (1 - theta[3]) * 2 * math.log(scale)], theta[1:]])

    def check(self, theta: Array) -> None:
        if abs(theta[3]) >= 1 or (theta.size > 4 and abs(theta[4]) >= 1):
            raise ValueError("beta, and d if the model has it, must lie between -1 and 1.")

    def variance(self, theta: Array, resid: Array, initial: float, mean_abs: float) -> Array:
        centre = np.full(resid.size, mean_abs)
        return np.exp(_forward(theta, self._weights(theta)[0], resid, resid[:0], centre, initial))

    def gradient(
        self, theta: Array, resid: Array, initial: float, mean_abs: float, h: Array, by_h: Array
    ) -> Gradient:
        _, alpha, gamma, beta = theta[:4]
        h, weights = h[: resid.size], self._weights(theta)
        deviation = np.sqrt(h)
        z = resid / deviation
        size = np.abs(z) - mean_abs
        carried, by_news = _backward(theta, weights[0], z, by_h * h)
        by_beta = carried[1:] @ np.log(h[:-1]) + carried[0] * math.log(initial)
        by_theta = np.array([carried.sum(), by_news @ size, by_news @ z, by_beta])
        if theta.size > 4:
            by_weight = lagged_products(carried[1:], alpha * size + gamma * z, LAGS)
            by_theta = np.concatenate([by_theta, weights[1 : theta.size - 3] @ by_weight])
        by_resid = by_news * (alpha * np.sign(z) + gamma) / deviation
        return Gradient(by_theta, by_resid, carried[0] * beta / initial, -alpha * by_news.sum())

    def forecast(
        self, theta: Array, resid: Array, initial: float, shocks: Shocks, steps: int
    ) -> Array:
        """The path without further news, times E exp(response * news) for each unseen day."""
        weights, unseen = self._weights(theta)[0], np.zeros(steps - 1)
        centre = np.concatenate([np.full(resid.size, shocks.mean_abs), unseen])
        log_path = _forward(theta, weights, resid, unseen, centre, initial)[resid.size :]
        if steps > 1:
            response = np.convolve(weights[:steps], theta[3] ** np.arange(steps))[: steps - 1]
            news = theta[1] * (np.abs(NODES) - shocks.mean_abs) + theta[2] * NODES
            log_path[1:] += np.cumsum(np.log(np.exp(np.outer(response, news)) @ shocks.weights))
        return np.exp(log_path)

    def extend(
        self, theta: Array, resid: Array, initial: float, mean_abs: float, z: Array
    ) -> Array:
        centre = np.full(resid.size + z.size, mean_abs)
        log_h = _forward(theta, self._weights(theta)[0], resid, z, centre, initial)
        return np.exp(log_h[resid.size : -1])

    def typical_variance(self, theta: Array) -> float:
        return math.exp(theta[0] / (1 - theta[3]))


class FIEGARCH(EGARCH):
    """Bollerslev and Mikkelsen's (1996) FIEGARCH(1, d, 0)."""

    names: tuple[str, ...] = (*EGARCH.names, "d")
    bounds: tuple[tuple[str, float, float], ...] = (*EGARCH.bounds, ("d", -0.49, 0.99))
    starts: tuple[tuple[float, ...], ...] = (
        *((*start, 0.0) for start in EGARCH.starts),
        (0.0, 0.15, 0.0, 0.3, 0.5),
    )


class FIEGARCHWithMA(FIEGARCH):
    """FIEGARCH(1, d, 1), with the factor 1 + psi L: equation (23) of Ma et al. (2017)."""

    names = (*FIEGARCH.names, "psi")
    bounds = (*FIEGARCH.bounds, ("psi", -0.999, 0.999))
    starts = tuple((*start, 0.0) for start in FIEGARCH.starts)
