import itertools

import numpy as np
import pytest
import revmng
from numpy.testing import assert_allclose

from seatalloc.models import evaluate, nested_levels, solve_stages
from tests.models import oracles


@pytest.mark.parametrize("seats", [1, 15, 16, 17, 32, 33, 70])
def test_levels_and_bid_prices_match_the_recursion_on_totals(seats):
    for seed in range(25):
        stages = oracles.random_stages(seed, seats=seats)
        levels, value = oracles.recursion(seats, *stages)
        solution = solve_stages([seats], *([array] for array in stages))
        assert solution.levels[0].tolist() == levels
        assert_allclose(solution.bid_prices[0], np.diff(value), atol=1e-5)
        assert_allclose(solution.revenue[0], value[-1], rtol=1e-8, atol=1e-5)


def test_given_levels_are_priced_whatever_the_fares_and_the_shape_of_the_values():
    for seed in range(100):
        fares, mean, sd = oracles.random_stages(seed)
        fares -= 200
        levels = np.random.default_rng(seed).integers(0, 50, len(fares))
        _, value = oracles.recursion(45, fares, mean, sd, levels)
        solution = solve_stages([45], [fares], [mean], [sd], levels=[levels])
        assert_allclose(solution.bid_prices[0], np.diff(value), atol=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_no_other_levels_earn_more(seed):
    stages = [[array] for array in oracles.random_stages(seed, stages=4, seats=7)]
    every_policy = np.array([*itertools.product(range(8), repeat=4)])[:, None]
    best = evaluate([7], *stages, every_policy).revenue.max()
    assert solve_stages([7], *stages).revenue[0] == pytest.approx(best, rel=1e-8)


@pytest.mark.parametrize("seed", range(20))
def test_nested_matches_revmng(seed):
    case = oracles.random_case(seed, most_classes=8, most_seats=60)
    seats, columns = case["capacity"], [case[name] for name in ("fares", "mean", "sd")]
    peer = revmng.optimal_protection_levels(np.transpose(columns).tolist(), seats)
    levels = nested_levels([seats], *([column] for column in columns))
    assert levels[0].tolist() == [0, *peer.protection_levels]
    revenue = solve_stages([seats], *([column[::-1]] for column in columns)).revenue[0]
    assert revenue == pytest.approx(peer.expected_revenue, rel=1e-8)


def test_a_departure_does_not_depend_on_the_rest_of_its_batch():
    seats = [70, 0, 3, 64, 17, 90, 1]
    stages = np.stack([oracles.random_stages(seed) for seed in range(len(seats))], axis=1)
    batch = solve_stages(seats, *stages)
    for row, count in enumerate(seats):
        alone = solve_stages([count], *stages[:, [row]])
        assert batch.levels[row].tolist() == alone.levels[0].tolist()
        assert batch.bid_prices[row].tolist() == [*alone.bid_prices[0], *[0] * (90 - count)]


@pytest.mark.parametrize("scale", [1e-3, 0.1, 1 / 3, 1, 977.7, 1e9])
def test_ties_sell(scale):
    # The 11th seat sells at 200 with a chance of exactly one half.
    half = solve_stages([30], [[100 * scale, 200 * scale]], [[50, 10.5]], [[0, 3]])
    assert half.levels.tolist() == [[10, 0]]
    same_fare = solve_stages([200], [[70 * scale] * 4], [[50] * 4], [[0, 1, 0, 9]])
    assert not same_fare.levels.any()


def test_half_a_seat_of_certain_demand_rounds_up():
    assert solve_stages([9, 9], [[1], [1]], [[2.5], [2.49]], [[0], [0]]).revenue.tolist() == [3, 2]


def test_a_negative_fare_is_shut_and_an_empty_stage_still_has_its_level():
    solution = solve_stages([10], [[-5, 100, 300]], [[9, 0, 4]], [[0, 0, 0]])
    assert solution.levels.tolist() == [[10, 4, 0]]


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"mean": [[np.nan]]}, "not finite"),
        ({"mean": [[1, 2]]}, "shape"),
        ({"sd": [[-1]]}, "negative standard deviation"),
        ({"seats": [-1]}, "negative number of seats"),
        ({"levels": [[-1]]}, "negative number of seats"),
    ],
)
def test_input_that_would_misdirect_a_kernel_is_refused(wrong, message):
    with pytest.raises(ValueError, match=message):
        solve_stages(**{"seats": [1], "fares": [[1]], "mean": [[1]], "sd": [[1]]} | wrong)
