import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import seatalloc
from tests.models import oracles


def assert_follows_the_rule(case):
    levels, value = oracles.dependent_rule(case)
    solution = seatalloc.solve("dependent", **case)
    assert solution.protection_levels.tolist() == levels
    assert solution.conditional_revenue == pytest.approx(value[-1], rel=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_the_search_matches_the_rule_taken_one_seat_at_a_time(seed):
    assert_follows_the_rule(oracles.random_case(seed, most_seats=60))


@pytest.mark.parametrize("rho", [-1, 1])
def test_a_perfect_correlation_follows_the_rule(rho):
    for seed in range(20):
        case = oracles.random_case(seed)
        assert_follows_the_rule(case | {"rho": np.full_like(case["rho"], rho)})


@pytest.mark.parametrize("idle", ["rho", "reservation_sd", "sd"])
def test_reservations_that_tell_nothing_leave_replenishment(idle):
    for seed in range(40):
        case = oracles.random_case(seed)
        case[idle] = np.zeros_like(case[idle])
        dependent, plain = (seatalloc.solve(m, **case) for m in ("dependent", "replenishment"))
        assert dependent.protection_levels.tolist() == plain.protection_levels.tolist()
        assert dependent.conditional_revenue == pytest.approx(plain.expected_revenue)


def test_the_search_agrees_with_replenishment_as_rho_vanishes():
    for seed in range(40):
        case = oracles.random_case(seed)
        plain = seatalloc.solve("replenishment", **case).protection_levels.tolist()
        for rho in (-1e-9, 1e-9):
            solution = seatalloc.solve("dependent", **case | {"rho": rho})
            assert solution.protection_levels.tolist() == plain


def test_each_level_has_the_probability_of_its_condition():
    for seed in range(20):
        case = oracles.random_case(seed)
        solution = seatalloc.solve("dependent", **case)
        added = np.diff(solution.protection_levels, prepend=0)
        chance = norm.sf(added - 0.5, case["reservation_mean"], case["reservation_sd"])
        assert_allclose(solution.condition_probability, np.where(added, chance, 1), atol=1e-300)


def test_values_with_a_bump_are_searched_one_seat_at_a_time():
    # Class 2's negative rho leaves a seat above its level that is worth more than class 3 pays.
    assert_follows_the_rule(
        {
            "capacity": 41,
            "fares": [400.0, 400.0, 205.0, 205.0, 205.0, 100.0],
            "mean": [3.3, 6.38, 3.32, 3.96, 9.1, 3.14],
            "sd": [0.75, 1.2, 0.77, 2.52, 3.47, 1.1],
            "reopen_mean": [0.67, 2.21, 3.1, 1.8],
            "reopen_sd": [0.33, 0.53, 0.52, 0.83],
            "reservation_mean": [1.96, 4.13, 3.87, 2.21, 13.18],
            "reservation_sd": [0.87, 0.67, 0.07, 0.98, 1.06],
            "rho": [0.09, -0.88, 0.51, -0.42, -0.45],
        }
    )
