import numpy as np
import pytest

import seatalloc
from seatalloc.paper.example import example
from seatalloc.paper.resolving import resolved_revenue
from tests.models import oracles

RUNS = 100_000


def draw_departures(case):
    """Return reservation counts, and demand in the order of selling."""
    random = np.random.default_rng(0)
    surprise, noise = random.standard_normal((2, RUNS, 3))
    counts = np.round(case["reservation_mean"] + case["reservation_sd"] * surprise).clip(0)
    mean = case["mean"][:3] + 0.9 * case["sd"][:3] * surprise
    top = np.round(mean + np.sqrt(1 - 0.9**2) * case["sd"][:3] * noise).clip(0).astype(int)
    last = oracles.draw_seats(random, case["mean"][3], case["sd"][3], RUNS)
    again = oracles.draw_seats(random, case["reopen_mean"], case["reopen_sd"], (RUNS, 2))
    demand = last, top[:, 2], again[:, 1], top[:, 1], again[:, 0], top[:, 0]
    return counts.astype(int), np.column_stack(demand)


def levels_on_count(case, rank, counts):
    """Return the target and reopen levels of each run, knowing one class's count."""
    reserved = np.full((counts.max() + 1, 3), None)
    reserved[:, rank] = range(len(reserved))
    solution = seatalloc.solve("optimal", **case, reserved=reserved)
    return solution.protection_levels[counts[:, rank]].T, solution.reopen_levels[counts[:, rank]].T


@pytest.mark.parametrize(("rate", "least_gain"), [(1.0, 0.06), (1.5, 0.04)])
def test_solving_again_on_each_count_gains_in_a_simulation(rate, least_gain):
    case = example(rate)
    counts, demand = draw_departures(case)
    (_, first), (second, reopen), (third, _) = (levels_on_count(case, k, counts) for k in range(3))
    again = np.column_stack([third[2], third[1], reopen[1], second[0], first[0], 0 * first[0]])
    y1, y2, y3 = seatalloc.solve("nested", **case).protection_levels
    fares = [230, 300, 230, 450, 300, 950]
    earned, _ = oracles.sell_seat_by_seat(200, fares, demand, again)
    nested, _ = oracles.sell_seat_by_seat(200, fares, demand, np.array([y3, y2, 200, y1, 200, 0]))

    gain = (earned - nested) / nested.mean()
    assert gain.mean() - 4 * oracles.standard_error(gain) > least_gain
    error = oracles.standard_error(earned)
    assert resolved_revenue(rate) == pytest.approx(earned.mean(), abs=4 * error)
