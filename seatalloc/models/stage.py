"""One stage of selling: its demand in whole seats, its level, and what it does to seat values.

Every model works on marginal values, m(x) = W(x) - W(x - 1), held at index x - 1. A stage with
fare p, demand D and level y leaves m(x) alone for x <= y, and above it adds

    the sum over k < x - y of P(D > k) drop(x - k),

where drop(x) = m(x - 1) - m(x), with p in place of m(y). This holds for any level, so nothing
here assumes that W is concave. The sum stops at the greatest demand, and the work stops at the
last seat with a value, so thin demand costs little.
"""

from typing import NamedTuple

import numpy as np

from seatalloc.models.compiled import Floats, step
from seatalloc.models.lanes import (
    LANES,
    Lanes,
    counting,
    last_above,
    leading,
    load,
    repeated,
    store,
    total,
    with_sign,
)
from seatalloc.models.normal import REACH, tail

TIE = 1e-10
"""A seat must beat a fare by this share to be protected, so that rounding error breaks no tie."""

NEGLIGIBLE = 1e-10
"""A value under this share of the fare counts as none."""


class Stages(NamedTuple):
    """A fare and a normal demand for each departure and stage."""

    fares: Floats
    mean: Floats
    sd: Floats


class Workspace(NamedTuple):
    """Buffers for the stage in hand."""

    exceeds: Floats
    """P(D > k) at index k."""
    drops: Floats
    """The drops from the first seat above the level on, behind LANES zeros."""


def buffers(count: int, seats: int) -> Floats:
    """Return rows of zeros, each with room for the seats and for margins of lanes."""
    return np.zeros((count, seats + 3 * LANES))


@step
def nearest_seat(demand: float, room: int) -> int:
    """Round to a whole number of seats from 0 to `room`. A half rounds up."""
    return int(min(max(demand + 0.5, 0.0), room))


@step
def round_demand(mean: float, sd: float, room: int, exceeds: Floats) -> int:
    """Set exceeds[k] to P(D > k) below the greatest demand, and return that: at most `room`."""
    most = nearest_seat(mean + REACH * sd, room)
    fill_tail(mean, sd, nearest_seat(mean - REACH * sd, room), most, exceeds)
    return most


@step
def fill_tail(mean: float, sd: float, least: int, most: int, exceeds: Floats) -> None:
    """Set `exceeds` to 1 below `least`, and to the rounded normal's tail from there to `most`."""
    for seat in range(0, least, LANES):
        store(exceeds, seat, repeated(1.0))
    for seat in range(least, most, LANES):
        store(exceeds, seat, tail(counting(seat + 0.5 - mean) * (1 / sd)))


@step
def price_to_beat(fare: float) -> float:
    """Return the value above which a seat is protected. Ties sell: the fare is not enough."""
    return fare * (1 + TIE)


@step
def level_against(values: Floats, used: int, seats: int, fare: float) -> int:
    """Return the last of the `used` seats worth more than the fare. A negative one gets no seat."""
    if fare < 0:
        return seats
    for first in range((used - 1) // LANES * LANES, -1, -LANES):
        last = last_above(leading(load(values, first), used - first), price_to_beat(fare))
        if last > 0:
            return int(first + last)
    return 0


@step
def seats_in_use(values: Floats, stop: int, fare: float) -> int:
    """Return the last seat up to `stop` whose value is not negligible beside the fare."""
    for first in range((stop - 1) // LANES * LANES, -1, -LANES):
        sizes = with_sign(leading(load(values, first), stop - first), 1.0)
        last = last_above(sizes, NEGLIGIBLE * abs(fare))
        if last > 0:
            return int(first + last)
    return 0


@step
def take_drops(values: Floats, level: int, stop: int, fare: float, drops: Floats) -> None:
    """Fill `drops` for values[level:stop]."""
    drops[LANES] = fare - values[level]
    for seat in range(level, stop, LANES):
        store(drops, LANES + 1 + seat - level, load(values, seat) - load(values, seat + 1))


@step
def gains(first: int, most: int, work: Workspace) -> Lanes:
    """Return what a stage adds to the lanes of values that start `first` seats above its level."""
    gain = repeated(0.0)
    for k in range(min(most, first + LANES)):
        gain += work.exceeds[k] * load(work.drops, LANES + first - k)
    return gain


@step
def sell(values: Floats, level: int, stop: int, fare: float, most: int, work: Workspace) -> float:
    """Apply a stage to values[level:stop], and return how much it adds to their sum."""
    take_drops(values, level, stop, fare, work.drops)
    added = repeated(0.0)
    for seat in range(level, stop, LANES):
        gain = leading(gains(seat - level, most, work), stop - seat)
        store(values, seat, load(values, seat) + gain)
        added += gain
    return float(total(added))


@step
def add_stage(
    values: Floats, used: int, seats: int, level: int, fare: float, most: int, work: Workspace
) -> int:
    """Put a stage before those that made `values`, and return the new `seats_in_use`."""
    stop = min(max(used, level) + most, seats)
    if most == 0 or stop <= level:
        return used
    sell(values, level, stop, fare, most, work)
    return seats_in_use(values, stop, fare)


@step
def hand_over(values: Floats, seats: int, bid_prices: Floats) -> float:
    """Move finished values into the bid prices, and return their sum: the expected revenue."""
    revenue = repeated(0.0)
    for seat in range(seats):
        bid_prices[seat] = values[seat]
    for seat in range(0, seats, LANES):
        revenue += load(values, seat)
        store(values, seat, repeated(0.0))
    return float(total(revenue))
