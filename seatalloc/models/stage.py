"""One stage of selling: its demand in whole seats, its level, and what it does to seat values.

Every model works on marginal values, m(x) = W(x) - W(x - 1), held at index x - 1. A stage with
fare p, demand D and level y leaves m(x) alone for x <= y, and above it gives

    m'(x) = p P(D >= x - y) + sum over d < x - y of P(D = d) m(x - d).

This holds for any level, so nothing here assumes that W is concave.
"""

from typing import NamedTuple

import numpy as np

from seatalloc.models.compiled import Floats, kernel, summing_kernel
from seatalloc.models.normal import REACH, tail_and_density

TIE = 1e-12
"""A seat must beat a fare by this share to be protected, so that rounding error breaks no tie."""

NEGLIGIBLE = 1e-14
"""A value under this share of the fare is 0, which keeps the work to the seats that matter."""

_TAPS = 8

Support = tuple[int, int]
"""The least and the greatest demand that can occur."""


class Stages(NamedTuple):
    """A fare and a normal demand for each departure and stage."""

    fares: Floats
    mean: Floats
    sd: Floats


class Workspace(NamedTuple):
    """Buffers for one thread's work. The first two hold the current stage's demand."""

    exceeds: Floats
    """P(D > least + k) at index k."""
    mass: Floats
    """P(D = least + k) at index k, followed by zeros."""
    before: Floats
    """A copy of the values being replaced, behind a margin of zeros."""
    after: Floats
    """The new values."""


def workspace(seats: int) -> Workspace:
    """Return buffers for departures of up to this many seats."""
    return Workspace(*np.zeros((4, seats + 4 * _TAPS)))


@kernel
def nearest_seat(demand: float, room: int) -> int:
    """Round to a whole number of seats from 0 to `room`. A half rounds up."""
    return int(min(max(demand + 0.5, 0.0), room))


@kernel
def round_demand(mean: float, sd: float, room: int, work: Workspace) -> Support:
    """Put a normal demand into the workspace, in whole seats from 0 to `room`."""
    least = nearest_seat(mean - REACH * sd, room)
    exceeds, mass = work.exceeds, work.mass
    width, at_least, edge = 0, 1.0, least + 0.5 - mean
    while least + width < room and edge + width < REACH * sd:
        above, _ = tail_and_density((edge + width) / sd)
        exceeds[width], mass[width] = above, at_least - above
        width, at_least = width + 1, above
    close_demand(width, at_least, work)
    return least, least + width


@kernel
def close_demand(last: int, remainder: float, work: Workspace) -> None:
    """Give the probability that is left to the greatest demand, which is at index `last`."""
    work.exceeds[last], work.mass[last] = 0.0, remainder
    margin = work.mass[last + 1 :]
    for tap in range(_TAPS):
        margin[tap] = 0.0


@kernel
def worth_more(value: float, fare: float) -> bool:
    """Say whether a seat is protected. Ties sell: one worth exactly the fare is not."""
    return value > fare * (1 + TIE)


@kernel
def level_against(values: Floats, fare: float) -> int:
    """Return the last seat worth more than the fare, or 0. A negative fare gets no seat."""
    if fare < 0:
        return len(values)
    level = 0
    for seat in range(len(values)):
        level = max(level, seat + 1 if worth_more(values[seat], fare) else 0)
    return level


@kernel
def sell(values: Floats, used: int, fare: float, demand: Support, work: Workspace) -> int:
    """Apply the recursion in place to the values of the seats above a stage's level.

    Values from index `used` on are 0. Returns the same bound for the new values.
    """
    least, most = demand
    if most == 0:
        return used
    used = min(max(used, 0) + most, len(values))
    certain = min(least, used)
    uncertain = values[certain:used]
    _convolve(values[: len(uncertain)], most - least + 1, fare, work)
    for seat in range(certain):
        values[seat] = fare
    after = work.after
    for seat in range(len(uncertain)):
        uncertain[seat] = after[seat]
    while used > 0 and abs(values[used - 1]) < NEGLIGIBLE * abs(fare):
        used -= 1
        values[used] = 0.0
    return used


@kernel
def _convolve(values: Floats, width: int, fare: float, work: Workspace) -> None:
    """Set after[j] to fare * exceeds[j] + the sum over k <= j of mass[k] * values[j - k]."""
    exceeds, mass, before, after = work
    size = len(values)
    for seat in range(size):
        before[seat + _TAPS] = values[seat]
        after[seat] = 0.0
    for seat in range(min(width, size)):
        after[seat] = fare * exceeds[seat]
    # Several demands to a pass, and whole vectors of seats: the compiler unrolls the innermost
    # loop and vectorizes the one around it. What lands beyond `size` is never read.
    for first in range(0, min(width, size), _TAPS):
        weights, sums = mass[first:], after[first:]
        for seat in range((size - first + _TAPS - 1) // _TAPS * _TAPS):
            total = sums[seat]
            for tap in range(_TAPS):
                total += weights[tap] * before[seat + _TAPS - tap]
            sums[seat] = total


@summing_kernel
def total_of(values: Floats) -> float:
    """Return the sum."""
    total = 0.0
    for seat in range(len(values)):
        total += values[seat]
    return total
