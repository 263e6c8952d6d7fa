import numpy as np
import pytest
from numpy.testing import assert_allclose

import seatalloc
from seatalloc.models import solve_paper
from tests.models import oracles


@pytest.mark.parametrize("seed", range(30))
def test_the_rule_matches_a_brute_force_of_equations_2_2_to_2_4(seed):
    case = oracles.random_case(seed, most_classes=5, most_seats=22)
    levels, value = oracles.paper_equations(case)
    solution = seatalloc.solve("replenishment", **case)
    assert solution.protection_levels.tolist() == levels
    assert solution.reopen_levels.tolist() == levels[:-1]
    assert_allclose(solution.bid_prices.cumsum(), value[1:], rtol=1e-8, atol=1e-5)


def test_value_levels_count_the_seats_worth_more_than_each_fare():
    solution = solve_paper(
        [20], [[400, 300, 200, 100]], [[2, 3, 4, 9]], [[0] * 4], [[1, 1]], [[0, 0]]
    )
    # The seats are worth 400, 400, then 300 three times, 200 five times and 100 once.
    assert solution.value_levels.tolist() == [[[0, 2, 2, 2], [0, 2, 5, 6], [0, 2, 5, 10]]]


def test_a_class_with_a_negative_fare_never_opens_and_changes_nothing_above_it():
    demand = [[5, 8, 9, 9]], [[2, 3, 3, 3]], [[2, 2]], [[1, 1]]
    four = solve_paper([30], [[400, 300, 200, -50]], *demand)
    three = solve_paper([30], [[400, 300, 200]], *(np.array(part)[:, :-1] for part in demand))
    assert four.levels.tolist() == [[*three.levels[0], 30]]
    assert four.reopen_levels.tolist() == [[*three.reopen_levels[0], 30]]
    assert four.revenue == pytest.approx(three.revenue)
