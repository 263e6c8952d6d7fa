"""Section 4 of Sato and Sawaki (2009): levels when demand depends on reservations.

The t-th seat above the last level is valued with demand conditioned on t reservations or more,
and protection stops at the first seat that is not worth more than the low fare. Later seats may
be worth more again, so the search cannot assume one crossing.

It need not try every seat, though, where the later values fall seat by seat. With a positive rho, a
seat worth keeping on fewer reservations is worth keeping on its own count, so one condition
settles a run of seats. With a negative rho, each seat is worth less than the one before, so
bisection finds the first that fails.
"""

import math
from typing import NamedTuple

from seatalloc.models.compiled import Floats, step
from seatalloc.models.conditional import condition_demand
from seatalloc.models.lanes import LANES, load, run_above
from seatalloc.models.stage import TIE, Workspace, gains, price_to_beat, round_demand, take_drops

# Standard deviations of reservations beyond which the arithmetic would lose its digits.
_FARTHEST_THRESHOLD = 1e4


class ReservedClass(NamedTuple):
    """A class's fare, and the bivariate normal of its target demand and reservations."""

    fare: float
    mean: float
    sd: float
    reservation_mean: float
    reservation_sd: float
    rho: float


@step
def depends_on_reservations(target: ReservedClass) -> bool:
    """Say whether the count of reservations tells anything about demand."""
    return target.rho != 0 and target.sd > 0 and target.reservation_sd > 0


@step
def chance_of_reservations(target: ReservedClass, count: int) -> float:
    """Return the probability of the condition on `count` reservations, or 1 if none is made."""
    if count == 0 or target.reservation_sd == 0:
        return 1.0
    return 0.5 * math.erfc(_threshold(target, count) / math.sqrt(2))


@step
def demand_given(target: ReservedClass, count: int, room: int, exceeds: Floats) -> int:
    """Do as `round_demand`, given at least `count` reservations."""
    if count == 0:
        return round_demand(target.mean, target.sd, room, exceeds)
    threshold = _threshold(target, count)
    return condition_demand(target.mean, target.sd, target.rho, threshold, room, exceeds)


@step
def seats_to_protect(
    values: Floats, level: int, seats: int, target: ReservedClass, low_fare: float, work: Workspace
) -> int:
    """Return how many seats to protect above the last `level`."""
    take_drops(values, level, seats, target.fare, work.drops)
    kept, at_most, price = 0, seats - level, price_to_beat(low_fare)
    orderly = _values_fall(work.drops, at_most, target.fare)
    leaps, bisects = orderly and target.rho > 0, orderly and target.rho < 0
    while kept < at_most:
        seat = (kept + at_most) // 2 if bisects else kept
        room, later = min(seat + LANES, at_most), load(values, level + seat)
        run = 0
        if leaps:
            most = _demand_at_threshold(target, seat + 1, room, work.exceeds)
            run = run_above(later + gains(seat, most, work), price)
        if run == 0:
            most = demand_given(target, seat + 1, room, work.exceeds)
            run = run_above(later + gains(seat, most, work), price)
        if run == 0:
            at_most = seat
        else:
            kept = min(seat + run, at_most) if leaps else seat + 1
    return kept


@step
def _values_fall(drops: Floats, room: int, fare: float) -> bool:
    """Say whether values fall from the fare on. A negative rho above can leave them a bump."""
    for first in range(0, room, LANES):
        if run_above(load(drops, LANES + first), -TIE * fare) < min(room - first, LANES):
            return False
    return True


@step
def _demand_at_threshold(target: ReservedClass, count: int, room: int, exceeds: Floats) -> int:
    """Round the demand given the fewest reservations that reach `count`: a cheap lower bound."""
    mean = target.mean + target.rho * target.sd * _threshold(target, count)
    return round_demand(mean, target.sd * math.sqrt(1 - target.rho**2), room, exceeds)


@step
def _threshold(target: ReservedClass, count: int) -> float:
    threshold = (count - 0.5 - target.reservation_mean) / target.reservation_sd
    return min(max(threshold, -_FARTHEST_THRESHOLD), _FARTHEST_THRESHOLD)
