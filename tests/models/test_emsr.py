import numpy as np
import pytest
import revmng

from seatalloc.models import emsr_b_levels
from tests.models import oracles

TEXTBOOK_DEMAND = [17.3, 45.1, 39.6, 34.0], [5.8, 15.0, 13.2, 11.3]
FIIG = (
    [1200, 1000, 800, 600, 400, 200],
    [31.2, 10.9, 14.8, 19.9, 26.9, 36.3],
    [11.2, 6.6, 7.7, 8.9, 10.4, 12.0],
)


def levels(seats, fares, mean, sd):
    return emsr_b_levels([seats], [fares], [mean], [sd])[0, 1:].tolist()


@pytest.mark.parametrize(
    ("fares", "published"),
    [([1050, 567, 534, 520], [16.7, 50.9, 83.2]), ([1050, 950, 699, 520], [9.7, 53.3, 96.8])],
)
def test_the_examples_of_talluri_and_van_ryzin(fares, published):
    assert levels(200, fares, *TEXTBOOK_DEMAND) == np.round(published).tolist()
    # Levels scale with demand, which shows the first decimal.
    tenths = levels(2000, fares, *10 * np.array(TEXTBOOK_DEMAND))
    assert tenths == pytest.approx(10 * np.array(published), abs=1)


def test_the_example_of_fiig_et_al():
    assert levels(200, *FIIG) == [20, 35, 54, 80, 117]


def test_levels_are_revmngs_rounded_and_never_fall():
    for seed in range(100):
        case = oracles.random_case(seed, most_classes=12, most_seats=300)
        columns = [case[name] for name in ("fares", "mean", "sd")]
        peer = revmng.emsr_b(np.transpose(columns).tolist(), case["capacity"]).protection_levels
        assert levels(case["capacity"], *columns) == np.maximum.accumulate(np.round(peer)).tolist()


def test_nothing_is_protected_while_the_higher_means_are_zero():
    assert levels(50, [900, 800, 400, 200], [0, 0, 10, 10], [5, 5, 0, 0]) == [0, 0, 10]
