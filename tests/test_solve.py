import dataclasses
import doctest
import importlib
import pkgutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import seatalloc
import seatalloc.models
from seatalloc.config.planning import MODELS
from seatalloc.paper.example import example
from tests.models import oracles

MANUAL = Path(__file__).parents[1] / "docs/models.md"

every_model = pytest.mark.parametrize("model", MODELS)


def complete(capacity, fares, mean, sd, rho=0.5):
    """Return arguments that every model takes, without reopened demand."""
    pair = {"reservation_mean": mean[:-1], "reservation_sd": sd[:-1], "rho": rho}
    return {"capacity": capacity, "fares": fares, "mean": mean, "sd": sd} | pair


def test_importing_the_package_loads_no_library():
    script = "import sys, seatalloc; assert 'solve' in dir(seatalloc); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "numba", "pydantic", "prefect"} & set(loaded)


def test_the_examples_in_docstrings_hold():
    found = pkgutil.iter_modules(seatalloc.models.__path__, "seatalloc.models.")
    results = [doctest.testmod(importlib.import_module(module.name)) for module in found]
    assert sum(result.attempted for result in results) > 5
    assert not any(result.failed for result in results)


def test_the_examples_in_the_manual_hold():
    failed, attempted = doctest.testfile(str(MANUAL), module_relative=False, encoding="utf-8")
    assert attempted > failed == 0


@every_model
def test_one_class_sells_all_it_can(model):
    solution = seatalloc.solve(model, capacity=10, fares=[100], mean=[9], sd=[3])
    assert solution.protection_levels.shape == (0,)
    sales = oracles.rounded_normal(9, 3, 10) @ np.arange(11)
    assert solution.expected_revenue == pytest.approx(100 * sales)


@every_model
def test_two_classes_follow_littlewood(model):
    # 40 + 10 z, with P(Z > z) = 1 / 3, is 44.3.
    solution = seatalloc.solve(model, **complete(100, [300, 100], [40, 90], [10, 20], rho=0))
    assert solution.protection_levels.tolist() == [44]


@pytest.mark.parametrize(("classes", "capacity"), [(26, 300), (2, 2000)])
def test_many_classes_and_many_seats(classes, capacity):
    fares, mean = np.geomspace(900, 60, classes), np.full(classes, 1.3 * capacity / classes)
    case = complete(capacity, fares, mean, mean / 3)
    levels, value = oracles.recursion(capacity, fares[::-1], mean, mean / 3)
    for model in MODELS:
        solution = seatalloc.solve(model, **case)
        _, priced = oracles.recursion(
            capacity, fares[::-1], mean, mean / 3, [*solution.protection_levels[::-1], 0]
        )
        assert solution.expected_revenue == pytest.approx(priced[-1], rel=1e-8)
        if model in ("nested", "optimal"):
            assert solution.protection_levels.tolist() == levels[-2::-1]
            assert_allclose(solution.bid_prices, np.diff(value), atol=1e-5)


@every_model
@pytest.mark.parametrize("rho", [-1, 0, 0.9, 1])
def test_equal_fares_protect_nothing(model, rho):
    solution = seatalloc.solve(model, **complete(90, [70.1] * 4, [30] * 4, [2, 9, 0, 4], rho))
    assert solution.protection_levels.tolist() == [0, 0, 0]
    assert solution.class_order.tolist() == [0, 1, 2, 3]


@every_model
def test_fares_may_come_in_any_order(model):
    orders = np.array([[2, 0, 3, 1], [3, 2, 1, 0], [0, 1, 2, 3]])
    shuffled = {name: np.array(example()[name])[orders] for name in ("fares", "mean", "sd")}
    expected = seatalloc.solve(model, **example())
    found = seatalloc.solve(model, **example() | shuffled)
    assert found.protection_levels.tolist() == 3 * [expected.protection_levels.tolist()]
    assert found.expected_revenue.tolist() == 3 * [expected.expected_revenue]
    assert_array_equal(found.class_order, orders.argsort())


@every_model
@pytest.mark.parametrize("case", [example(0, 0), example() | {"capacity": 0}])
def test_no_demand_or_no_seats_earn_nothing(model, case):
    solution = seatalloc.solve(model, **case)
    assert solution.protection_levels.tolist() == [0, 0, 0]
    assert solution.expected_revenue == 0
    assert solution.bid_prices.tolist() == [0] * case["capacity"]


@every_model
def test_certain_demand_is_served_from_the_highest_fare_down(model):
    solution = seatalloc.solve(model, **complete(20, [300, 200, 100], [4, 7, 30], [0, 0, 0]))
    assert solution.protection_levels.tolist() == [4, 11]
    assert solution.bid_prices.tolist() == [300] * 4 + [200] * 7 + [100] * 9


@every_model
def test_extreme_numbers_give_finite_and_orderly_answers(model):
    random = np.random.default_rng(0)
    extremes = [0, 5e-324, 1e-200, 1e-9, 0.5, 1, 7, 40, 1e6, 1e15]
    case = {
        name: random.choice(extremes, (1500, len(values)))
        for name, values in example().items()
        if name != "capacity"
    }
    case["rho"] = random.choice([-1, -1e-300, 0, 1e-9, 0.5, 1 - 1e-16, 1], (1500, 3))
    capacity = random.integers(0, 50, 1500)
    for options in ({}, {"buy_down": 0.5}, {"reserved": random.choice(extremes, (1500, 3))}):
        solution = seatalloc.solve(model, capacity=capacity, **case, **options)
        steps = np.diff(solution.protection_levels, prepend=0, append=capacity[:, None])
        assert steps.min() >= 0
        share = solution.expected_revenue / np.maximum(capacity * case["fares"].max(axis=1), 1)
        assert ((share > -1e-9) & (share < 1 + 1e-9)).all()


@every_model
def test_a_large_batch_equals_its_departures(model):
    rates, capacity = np.linspace(0.2, 2, 1300), np.arange(1300) % 190 + np.arange(1300) // 100
    reserved = np.where(np.arange(3900).reshape(-1, 3) % 4, None, 30)
    batch = seatalloc.solve(model, **example(rates) | {"capacity": capacity, "reserved": reserved})
    for row in (0, 499, 500, 777, 1299):
        own = {"capacity": capacity[row], "reserved": reserved[row]}
        alone = seatalloc.solve(model, **example(rates[row]) | own)
        assert_array_equal(batch.protection_levels[row], alone.protection_levels)
        assert batch.expected_revenue[row] == alone.expected_revenue
        assert_array_equal(batch.bid_prices[row, : capacity[row]], alone.bid_prices)
        assert not batch.bid_prices[row, capacity[row] :].any()


@every_model
def test_an_empty_batch_has_an_empty_answer(model):
    assert seatalloc.solve(model, **example([]), buy_down=0.1).protection_levels.shape == (0, 3)


def test_threads_may_solve_at_once():
    case = example(np.linspace(0.5, 2, 600))
    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(lambda _: seatalloc.solve("dependent", **case), range(4))
    for other in others:
        assert_array_equal(other.bid_prices, first.bid_prices)


def test_pandas_columns_are_arrays_too():
    table = pd.DataFrame({"fares": [100, 300], "mean": [90, 40], "sd": [20, 10]}).convert_dtypes()
    assert seatalloc.solve(capacity=100.0, **table).protection_levels.tolist() == [44]


def test_a_solution_is_frozen_and_leaves_the_arguments_alone():
    case = example() | {"reserved": [30, 30, 30]}
    solution = seatalloc.solve(**case)
    with pytest.raises(dataclasses.FrozenInstanceError):
        solution.expected_revenue = 0
    with pytest.raises(ValueError, match="read-only"):
        solution.protection_levels[0] = 0
    assert case["mean"].flags.writeable
    assert_array_equal(case["mean"], example()["mean"])


@pytest.mark.parametrize("name", [*example(), "reserved", "buy_down"])
@pytest.mark.parametrize("wrong", [np.nan, np.inf, -2, "seven", 1j])
def test_a_wrong_number_is_refused_by_name(name, wrong):
    case = example() | {"reserved": [1, 2, 3], "buy_down": 0}
    case[name] = [*case[name][:-1], wrong] if np.ndim(case[name]) else wrong
    with pytest.raises(seatalloc.InputError, match=rf"^{name}\b"):
        seatalloc.solve(**case)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mean": [1, 2, -3, 4]}, r"mean\[2\] is -3"),
        ({"mean": None}, "mean must hold numbers"),
        ({"mean": [1, 2, 3]}, r"mean has shape \(3,\), but 4 fares need a list of 4"),
        ({"sd": 3}, r"sd has shape \(\)"),
        ({"sd": [[1, 2, 3, 4], [1]]}, "sd must hold numbers only, in rows of equal length"),
        ({"sd": np.ma.masked_equal([1, 2, 3, 4], 2)}, "sd must hold numbers"),
        ({"fares": []}, "fares has shape"),
        ({"fares": np.ones((1, 1, 4))}, "fares has shape"),
        ({"reopen_mean": [1, 2, 3, 4]}, "reopen_mean has shape .* from the third highest fare"),
        ({"reopen_sd": None}, "reopen_mean is given without reopen_sd"),
        ({"rho": None}, "reservation_mean is given without rho"),
        ({"rho": 1.01}, "rho is 1.01. Give a number from -1 to 1"),
        ({"reserved": [1]}, "reserved has shape"),
        ({"capacity": 10.5}, "capacity is 10.5. Give whole seats"),
        ({"capacity": 20_001}, "capacity is 20001. Give a number from 0 to 20,000"),
        ({"capacity": [9, 9], "sd": np.ones((3, 4))}, "sd has 3, capacity has 2"),
        ({"buy_down": [0.1] * 4}, "buy_down has shape"),
        ({"model": "emsrb"}, "model is 'emsrb'. Choose from emsr_b, nested"),
    ],
)
def test_an_error_says_what_to_mend(change, message):
    with pytest.raises(seatalloc.InputError, match=message):
        seatalloc.solve(**example() | change)


def test_dependent_needs_reservations():
    with pytest.raises(ValueError, match="dependent needs reservation_mean"):
        seatalloc.solve("dependent", capacity=5, fares=[2, 1], mean=[1, 1], sd=[1, 1])
