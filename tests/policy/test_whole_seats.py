import numpy as np
import pytest
from scipy.stats import norm

from seatalloc.policy.whole_seats import matching_normal

MEANS = np.array([0.001, 0.05, 0.2, 0.5, 1, 1.4, 3, 8, 50, 300])


def moments(location, scale):
    seats = np.arange(1, 2000)
    at_least = norm.sf(seats - 0.5, location[:, None], scale[:, None])
    mean = at_least.sum(axis=1)
    return mean, np.sqrt(at_least @ (2 * seats - 1) - mean**2)


@pytest.mark.parametrize("dispersion", [1, 1.5, 4, 10])
def test_whole_seats_keep_the_mean_and_sd(dispersion):
    sds = np.sqrt(dispersion * MEANS)
    mean, sd = moments(*matching_normal(MEANS, sds))
    assert mean == pytest.approx(MEANS, rel=0.01)
    assert sd == pytest.approx(sds, rel=0.02)


def test_the_mean_is_kept_where_the_sd_cannot_be():
    assert moments(*matching_normal(MEANS, MEANS / 100))[0] == pytest.approx(MEANS, rel=0.01)


def test_certain_demand_and_no_demand_stay_as_they_are():
    location, scale = matching_normal(np.array([7.0, 0.0]), np.array([0.0, 2.0]))
    assert (location.tolist(), scale.tolist()) == ([7, 0], [0, 0])
