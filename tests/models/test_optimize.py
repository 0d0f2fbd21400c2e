import numpy as np
import pytest
from scipy import optimize

from vollab.models._optimize import Box, maximize


def rosenbrock(x):
    return -optimize.rosen(x), -optimize.rosen_der(x)


@pytest.mark.parametrize("upper", [2.0, 0.8])
def test_reaches_scipys_optimum_inside_and_on_the_bounds(upper):
    box = Box([("x", -2.0, upper)] * 4)
    ours = maximize(rosenbrock, np.zeros(4), box, tolerance=1e-12)
    theirs = optimize.minimize(optimize.rosen, np.zeros(4), bounds=[(-2, upper)] * 4, tol=1e-14)
    assert ours.converged
    assert ours.free == pytest.approx(theirs.x, abs=1e-3)
    assert bool(box.flags(ours.free)) == (upper < 1)


def test_a_known_curvature_saves_evaluations():
    calls = []

    def shifted(x):
        calls.append(x)
        return rosenbrock(x - 0.002)

    box = Box([("x", -2.0, 2.0)] * 6)
    first = maximize(rosenbrock, np.zeros(6), box)
    warm = maximize(shifted, first.free, box, curvature=first.curvature)
    assert warm.free == pytest.approx(1.002, abs=1e-3)
    assert len(calls) < 10


def test_an_invalid_start_is_not_called_converged():
    result = maximize(lambda x: (np.nan, x), np.zeros(2), Box([("x", -1.0, 1.0)] * 2))
    assert not result.converged
