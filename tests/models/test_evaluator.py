import numpy as np
import pytest
from numpy.testing import assert_allclose

from seatalloc.models import evaluate
from tests.models import oracles


def test_revenue_and_sales_match_the_recursion_on_totals():
    random = np.random.default_rng(0)
    seats = random.integers(0, 120, 40)
    stages = np.stack([oracles.random_stages(seed, seats=1 + n) for seed, n in enumerate(seats)], 1)
    stages[0] -= 100
    levels = random.integers(0, 130, (3, *stages[0].shape)) // np.array([1, 3, 20])[:, None, None]
    evaluation = evaluate(seats, *stages, levels)
    for policy, row in np.ndindex(levels.shape[:2]):
        fares, mean, sd = stages[:, row]
        for paid, found in ((fares, evaluation.revenue), (np.ones(8), evaluation.sales)):
            _, value = oracles.recursion(seats[row], paid, mean, sd, levels[policy, row])
            assert_allclose(found[policy, row], value[-1], rtol=1e-8, atol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_revenue_and_sales_match_a_seat_by_seat_simulation(seed):
    random = np.random.default_rng(seed)
    fares, mean, sd = oracles.random_stages(seed)
    levels = random.integers(0, 25, len(fares))
    demand = oracles.draw_seats(random, mean, sd, (50_000, len(fares)))
    simulated = oracles.sell_seat_by_seat(35, fares, demand, levels)
    evaluation = evaluate([35], [fares], [mean], [sd], [[levels]])
    for exact, sample in zip((evaluation.revenue, evaluation.sales), simulated, strict=True):
        assert exact.item() == pytest.approx(sample.mean(), abs=4 * oracles.standard_error(sample))
