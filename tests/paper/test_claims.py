"""Where the paper misleads, on its own Tables 1 and 2."""

import numpy as np
import pytest

import seatalloc
from seatalloc.paper.example import example
from tests.models import oracles


def gain(model, *rates):
    """Return the gain over nested, in percent."""
    earned, nested = (seatalloc.solve(m, **example(*rates)) for m in (model, "nested"))
    return 100 * (earned.expected_revenue / nested.expected_revenue - 1)


def first_class_chance(seats):
    """Return P(D_1 >= t | reservations >= t) for each t."""
    return np.array([oracles.exceeds_given(17.3, 6.2, 0.9, (t - 20.5) / 5.5, t)[-1] for t in seats])


def test_its_policy_is_not_optimal_in_its_own_model():
    assert gain("replenishment", 1.5, 0) == pytest.approx(-0.32, abs=0.005)
    rates = [grid.ravel() for grid in np.meshgrid(np.linspace(0.5, 2, 16), np.linspace(0, 2, 21))]
    assert (gain("optimal", *rates) >= gain("replenishment", *rates).clip(0) - 1e-6).all()


def test_its_value_function_is_not_concave_below_the_last_level():
    # V_2 is what is left when classes 3 and 4 have no target demand.
    case = example() | {"mean": [17.3, 35.1, 0, 0], "sd": [6.2, 12, 0, 0]}
    seat_values = seatalloc.solve("replenishment", **case).bid_prices
    assert seat_values[19:21] == pytest.approx([343, 450], abs=0.5)


def test_equation_4_7_has_its_inequality_reversed():
    pair = {"reservation_mean": [20], "reservation_sd": [5.5], "rho": 0.9}
    case = {"capacity": 200, "fares": [950, 450], "mean": [17.3, 35.1], "sd": [6.2, 12]}
    [level] = seatalloc.solve("dependent", **case, **pair).protection_levels
    chance = first_class_chance(range(1, level + 2))
    assert chance[:-1].min() > 450 / 950 > chance[-1]


def test_assumption_4_1_fails_so_protection_stops_at_the_first_seat():
    seats = np.arange(1, 201)
    assert seats[first_class_chance(seats) <= 300 / 950].tolist() == [*range(54, 83)]
    assert seatalloc.solve("dependent", **example()).protection_levels[0] == 53


def test_dependent_loses_money_unless_its_condition_holds():
    solution = seatalloc.solve("dependent", **example())
    assert solution.condition_probability[0] == pytest.approx(2e-9, abs=0.5e-9)
    assert gain("dependent") == pytest.approx(-15.7, abs=0.05)
    assert gain("replenishment", [1, 1.5]) == pytest.approx([5.46, 1.61], abs=0.005)
    assert gain("optimal", [1, 1.5]) == pytest.approx([5.54, 1.91], abs=0.005)


def test_the_dependent_second_level_rises_steadily_to_capacity():
    rates = np.arange(10, 36) / 20
    level = seatalloc.solve("dependent", **example(rates)).protection_levels[:, 1]
    assert set(np.diff(level)) <= {4, 5, 6}
    assert (rates[-1], level[-1]) == (1.75, 200)


def test_more_reopened_demand_can_earn_less_where_it_raises_a_level():
    rates = example(1.5, [0.21, 0.22])
    paper, optimal = (seatalloc.solve(model, **rates) for model in ("replenishment", "optimal"))
    assert np.diff(paper.protection_levels, axis=0).any()
    assert np.diff(paper.expected_revenue) == pytest.approx(-25, abs=0.5)
    assert np.diff(optimal.expected_revenue) > 0
