import numpy as np
import pytest

import vollab as vl
from vollab.measures._ranges import _walk_moments


def test_one_step_gives_the_absolute_moments_of_a_normal():
    mean = np.sqrt(2 / np.pi)
    assert vl.range_moments(1).to_dict() == pytest.approx({1: mean, 2: 1, 3: 2 * mean, 4: 3})


def test_the_limit_has_the_published_values():
    assert list(vl.range_moments()) == pytest.approx([1.5958, 2.7726, 5.2499, 10.8185], abs=5e-5)
    assert list(vl.range_moments(10**12)) == pytest.approx(list(vl.range_moments()), rel=1e-5)


@pytest.mark.parametrize("m", [2, 5, 80])
def test_moments_agree_with_simulated_walks(m):
    walks = np.random.default_rng(m).standard_normal((4_000_000 // m, m)).cumsum(axis=1) / m**0.5
    ranges = np.maximum(walks.max(axis=1), 0) - np.minimum(walks.min(axis=1), 0)
    for order, moment in vl.range_moments(m).items():
        powers = ranges**order
        assert abs(powers.mean() - moment) < 4 * powers.std() / np.sqrt(len(powers))


def test_interpolation_agrees_with_integration():
    assert list(vl.range_moments(200)) == pytest.approx(_walk_moments(200), rel=1e-6)


@pytest.mark.parametrize("m", [0, -1, 2.5, "5", True])
def test_bad_m(m):
    with pytest.raises(ValueError, match="whole number"):
        vl.range_moments(m)
