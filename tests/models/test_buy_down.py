import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import isotonic_regression

import seatalloc
from seatalloc.models import marginal_fares
from seatalloc.paper.example import example
from tests.models import oracles
from tests.models.test_emsr import FIIG

RUNS = 1000


def test_the_example_of_fiig_et_al():
    fares, mean, sd = FIIG
    solution = seatalloc.solve("emsr_b", capacity=200, fares=fares, mean=mean, sd=sd, buy_down=1)
    assert solution.protection_levels.tolist() == [35, 52, 84, 200, 200]


def test_fares_are_the_slopes_of_the_concave_hull_of_revenue_against_seats():
    for seed in range(100):
        case, share = oracles.random_case(seed, most_classes=10), (seed % 11) / 10
        fares, mean = case["fares"], case["mean"]
        revenue = share * fares * mean.cumsum() + (1 - share) * (fares * mean).cumsum()
        slopes = np.diff(revenue, prepend=0) / mean
        hull = isotonic_regression(slopes, weights=mean, increasing=False).x
        assert_allclose(marginal_fares(fares, mean, share), hull)


@pytest.mark.parametrize(
    ("mean", "expected"),
    [
        ([0, 0, 0], [300, 200, 100]),
        ([0, 10, 10], [300, 200, 50]),
        ([10, 0, 40], [300, 75, 75]),
        ([10, 10, 0], [300, 150, -300]),
    ],
)
def test_a_class_without_demand_opens_only_where_it_dilutes_nothing_more(mean, expected):
    assert marginal_fares([300, 200, 100], mean, 0.5).tolist() == expected


@pytest.mark.parametrize("model", ["replenishment", "dependent", "optimal"])
def test_no_reopening_dilutes_more_than_it_earns(model):
    opened = refused = 0
    for seed in range(150):
        case, share = oracles.random_case(seed, most_seats=100), 0.02 + (seed % 8) / 20
        fares, tempted = case["fares"], share * case["mean"][:-2]
        pays = fares[2:] * case["reopen_mean"] >= (fares[:-2] - fares[2:]) * tempted
        reopens = seatalloc.solve(model, **case, buy_down=share).reopen_levels < case["capacity"]
        assert pays[reopens].all()
        opened, refused = opened + reopens.sum(), refused + (~pays).sum()
    assert min(opened, refused) > 40


def sell_to_bargain_hunters(random, left, fares, demand, levels, share):
    """Sell to customers in random order. A share of them pay the lowest fare that is open."""
    waiting, revenue, runs = demand.copy(), np.zeros(len(left)), np.arange(len(left))
    for _ in range(demand.sum(axis=1).max()):
        place = random.random(len(left)) * waiting.sum(axis=1)
        own = (waiting.cumsum(axis=1) <= place[:, None]).sum(axis=1).clip(max=len(fares) - 1)
        came = waiting[runs, own] > 0
        waiting[runs, own] -= came
        lowest = (left[:, None] > levels).sum(axis=1) - 1
        buys = came & (own <= lowest)
        revenue += buys * fares[np.where(random.random(len(left)) < share, lowest, own)]
        left -= buys
    return revenue


def least_gain(earn, share):
    """Return a lower bound of the relative gain from stating the share, on the same customers."""
    aware, blind = (earn(np.random.default_rng(0), stated) for stated in (share, 0))
    return ((aware - blind).mean() - 4 * oracles.standard_error(aware - blind)) / blind.mean()


@pytest.mark.parametrize(("share", "floor"), [(0.5, 0.02), (1, 0.25)])
@pytest.mark.parametrize("model", ["emsr_b", "optimal"])
def test_the_transformation_earns_more_when_customers_buy_down(model, share, floor):
    fares, mean, _ = np.array(FIIG)
    seats, nights = 120, 20

    def earn(random, stated):
        demand = random.poisson(mean / nights, (nights, RUNS, len(fares)))
        left, revenue = np.full(RUNS, seats), 0
        for night in range(nights):
            to_come = mean * (1 - night / nights)
            forecast = {"mean": to_come, "sd": np.sqrt(to_come), "buy_down": stated}
            solution = seatalloc.solve(model, capacity=seats, fares=fares, **forecast)
            levels = [0, *solution.protection_levels]
            revenue += sell_to_bargain_hunters(random, left, fares, demand[night], levels, share)
        return revenue

    assert least_gain(earn, share) > floor


@pytest.mark.parametrize(("share", "floor"), [(0.1, 0), (0.3, 0.025), (1, 0.25)])
def test_the_papers_example_earns_more_when_customers_buy_down(share, floor):
    case = example()
    fares = np.array(case["fares"])

    def earn(random, stated):
        solution = seatalloc.solve("optimal", **case, buy_down=stated)
        targets = oracles.draw_seats(random, case["mean"], case["sd"], (RUNS, 4))
        reopened = oracles.draw_seats(random, case["reopen_mean"], case["reopen_sd"], (RUNS, 2))
        # Each period has its own class on sale, beside the class that opens it.
        early = np.column_stack([reopened, targets[:, 3]])
        early_levels = [*solution.reopen_levels, solution.protection_levels[2]]
        left, revenue = np.full(RUNS, case["capacity"]), 0
        for rank in (2, 1, 0):
            on_sale = fares[[rank, min(rank + 2, 3)]]
            demand = np.column_stack([targets[:, rank], early[:, rank]])
            levels = [[0, *solution.protection_levels][rank], early_levels[rank]]
            revenue += sell_to_bargain_hunters(random, left, on_sale, demand, levels, share)
        return revenue

    assert least_gain(earn, share) > floor
