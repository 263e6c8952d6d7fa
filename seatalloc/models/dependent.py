"""Section 4 of Sato and Sawaki (2009): levels when demand depends on reservations.

The t-th seat above the last level is valued with demand conditioned on t reservations or more,
and protection stops at the first seat that is not worth more than the low fare. Later seats may
be worth more again, so the search cannot assume one crossing.
"""

import math
from typing import NamedTuple

import numpy as np

from seatalloc.models.compiled import Floats, kernel, summing_kernel
from seatalloc.models.conditional import condition_demand
from seatalloc.models.stage import Support, Workspace, round_demand, worth_more


class ReservedClass(NamedTuple):
    """A class's fare, and the bivariate normal of its target demand and reservations."""

    fare: float
    mean: float
    sd: float
    reservation_mean: float
    reservation_sd: float
    rho: float


@kernel
def depends_on_reservations(target: ReservedClass) -> bool:
    """Say whether the count of reservations tells anything about demand."""
    return target.rho != 0 and target.sd > 0 and target.reservation_sd > 0


@kernel
def chance_of_reservations(target: ReservedClass, count: int) -> float:
    """Return the probability of the condition on `count` reservations, or 1 if none is made."""
    if count == 0 or target.reservation_sd == 0:
        return 1.0
    return 0.5 * math.erfc(_threshold(target, count) / math.sqrt(2))


@kernel
def demand_given(target: ReservedClass, count: int, room: int, work: Workspace) -> Support:
    """Put into the workspace the demand given at least `count` reservations."""
    if count == 0 or not depends_on_reservations(target):
        return round_demand(target.mean, target.sd, room, work)
    threshold = _threshold(target, count)
    return condition_demand(target.mean, target.sd, target.rho, threshold, room, work)


@kernel
def seats_to_protect(
    values: Floats, target: ReservedClass, low_fare: float, work: Workspace
) -> int:
    """Return how many of the seats above the last level, worth `values` later, to protect."""
    room = len(values)
    protected = _run_of_seats(values, target, 0, 0, low_fare, work)
    if target.rho > 0:
        # A seat that is worth keeping on fewer reservations is worth keeping on its own count,
        # so each condition settles a whole run of seats.
        while protected < room:
            further = _run_of_seats(values, target, protected + 1, protected, low_fare, work)
            if further == protected:
                break
            protected = further
        return protected
    # More reservations mean less demand here, so each seat is worth less than the one before.
    kept, refused = 0, protected + 1
    while refused - kept > 1:
        seat = (kept + refused) // 2
        demand = demand_given(target, seat, room, work)
        if worth_more(_seat_value(values, seat, target.fare, demand, work), low_fare):
            kept = seat
        else:
            refused = seat
    return kept


@kernel
def _threshold(target: ReservedClass, count: int) -> float:
    return (count - 0.5 - target.reservation_mean) / target.reservation_sd


@kernel
def _run_of_seats(
    values: Floats, target: ReservedClass, count: int, seat: int, low_fare: float, work: Workspace
) -> int:
    """Go up from `seat` while the next beats the low fare, given at least `count` reservations."""
    demand = demand_given(target, count, len(values), work)
    while seat < len(values) and worth_more(
        _seat_value(values, seat + 1, target.fare, demand, work), low_fare
    ):
        seat += 1
    return seat


@summing_kernel
def _seat_value(values: Floats, seat: int, fare: float, demand: Support, work: Workspace) -> float:
    """Return what one seat above the level is worth before the stage sells."""
    least, most = demand
    if seat <= least:
        return fare
    spare = seat - 1 - least
    value: float = fare * work.exceeds[min(spare, most - least)]
    for k in range(min(spare, most - least) + 1):
        value += work.mass[k] * values[np.uint64(spare - k)]
    return value
