import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from seatalloc.models import solve_stages


@pytest.mark.parametrize(
    ("mean", "sd"), [(1000.2, 160), (0.3, 0.6), (-4, 3), (7.5, 1e-9), (0, 1e9)]
)
def test_one_stage_at_a_fare_of_one_gives_the_normal_tail(mean, sd):
    found = solve_stages([2000], [[1]], [[mean]], [[sd]]).bid_prices[0]
    expected = norm.sf(np.arange(2000) + 0.5, mean, sd)
    within_reach = (expected > 1e-9) & (expected < 1 - 1e-9)
    assert_allclose(found[within_reach], expected[within_reach], rtol=0, atol=1e-10)
    assert_allclose(found, expected, rtol=0, atol=1e-9)
    assert np.diff(found).max() <= 0
