"""One-step estimation: the cold search through the nested models, and the warm refit."""

from collections.abc import Sequence

import numpy as np

from vollab._numeric import Array
from vollab.models._multivariate.bekk import BEKK
from vollab.models._multivariate.densities import Normal
from vollab.models._multivariate.likelihood import Estimate, Likelihood
from vollab.models._multivariate.specifications import SPECIFICATIONS
from vollab.models._multivariate.two_step import TwoStep
from vollab.models._optimize import Optimum, maximize, refit

_TOLERANCE = 1e-7
_WARM_TOLERANCE = 1e-5
_SEARCH_EVERY = 250


class OneStep:
    """Joint maximum likelihood on one sample of residuals, series by day.

    A model's search first fits each model that it contains, just as that model's own fit would,
    and never ends below any of them.
    """

    def __init__(self, resid: Array, labels: Sequence[str], law: type[Normal]) -> None:
        self._resid, self._labels, self._law = resid, labels, law
        self._optima: dict[str, Optimum] = {}
        self._margins: dict[str, list[Optimum]] = {}

    def _likelihood(self, name: str) -> Likelihood:
        return Likelihood(SPECIFICATIONS[name].build(self._labels), self._law, self._resid)

    def _embedded(self, name: str, smaller: str, **options: float | Array) -> Array:
        """The smaller model's optimum in the coordinates of the larger."""
        inner = SPECIFICATIONS[smaller].build(self._labels)
        own, shape = np.split(self._search(smaller).free, [len(inner.bounds)])
        outer = SPECIFICATIONS[name].build(self._labels)
        return np.concatenate([outer.embed(inner, own, **options), shape])  # type: ignore[arg-type]

    def _starts(self, name: str, likelihood: Likelihood) -> list[Array]:
        specification, dynamics = SPECIFICATIONS[name], likelihood.dynamics
        if specification.margins:
            two_step = TwoStep(likelihood)
            if specification.margins not in self._margins:
                self._margins[specification.margins] = two_step.margins()
            start = two_step.complete(self._margins[specification.margins]).optimum
            assert start is not None
            return [start.free]
        if name == "DBEKK":
            assert isinstance(dynamics, BEKK)
            shape = self._law.start(dynamics.n)
            return [np.append(dynamics.start(likelihood.sample, 0.05, 0.93), shape)]
        if name == "ABEKK":
            # The likelihood is even in D, so there is no slope to follow from D = 0.
            return [self._embedded(name, "BEKK", asymmetry=size) for size in (0.1, 0.25)]
        return [self._embedded(name, smaller) for smaller in specification.contains]

    def _search(self, name: str) -> Optimum:
        if name not in self._optima:
            likelihood = self._likelihood(name)

            def climb(start: Array) -> Optimum:
                return maximize(likelihood.objective, start, likelihood.box, tolerance=_TOLERANCE)

            best = max(map(climb, self._starts(name, likelihood)), key=_merit)
            for smaller in SPECIFICATIONS[name].contains:
                if self._search(smaller).loglik > best.loglik or not best.converged:
                    best = max(best, climb(self._embedded(name, smaller)), key=_merit)
            self._optima[name] = best
        return self._optima[name]

    def estimate(self, name: str, previous: Estimate | None = None) -> Estimate:
        """The maximum, climbed to from ``previous`` if there is one."""
        likelihood = self._likelihood(name)
        optimum = refit(
            likelihood.objective,
            likelihood.box,
            previous.optimum if previous else None,
            lambda: self._search(name),
            search_every=_SEARCH_EVERY,
            tolerance=_WARM_TOLERANCE,
            search_at_bounds=False,
        )
        return likelihood.at(optimum.free, optimum)


def _merit(optimum: Optimum) -> float:
    """The likelihood, with convergence as the tie-break."""
    return optimum.loglik + 1e-6 * optimum.converged
