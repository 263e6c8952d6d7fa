"""The rule of Sato and Sawaki (2009): `replenishment`, or `dependent` given reservations.

Level y_i is set against class i + 2, which reopens at the start of period i, and also limits
class i + 1 in its target period. The last level is set against the last class. A class with a
negative fare never opens, so the class above it counts as the last.

Shapes: D departures, K classes with the highest fare first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seatalloc.models.compiled import Counts, Floats, Ints, counts, floats, kernel, spreads, step
from seatalloc.models.dependent import (
    ReservedClass,
    chance_of_reservations,
    demand_given,
    depends_on_reservations,
    seats_to_protect,
)
from seatalloc.models.stage import (
    Stages,
    Workspace,
    add_stage,
    buffers,
    hand_over,
    level_against,
    round_demand,
)


class Reservations(NamedTuple):
    """Reservations at the start of each target period but the last class's: each [D, K - 1]."""

    mean: Floats
    sd: Floats
    rho: Floats
    """The correlation with the class's target demand."""


class PaperSolution(NamedTuple):
    """The paper's levels, and the values that they were set against."""

    levels: Counts
    """[D, K - 1] y_1 to y_{K-1}: seats withheld from classes 2 to K in their target periods."""
    reopen_levels: Counts
    """[D, K - 2] Seats withheld from classes 3 to K when reopened: y_i, or more under buy-down."""
    condition_probability: Floats
    """[D, K - 1] The chance of the reservations that each level assumes; 1 if it assumes none."""
    value_levels: Counts
    """[D, K - 1, K] The last seat worth more than each fare, from class i's target stage on."""
    revenue: Floats
    """[D] Expected revenue; with reservations, conditional on all that the levels assume."""
    bid_prices: Floats
    """[D, most seats] The marginal values that add up to `revenue`."""


def solve_paper(
    seats: ArrayLike,
    fares: ArrayLike,
    mean: ArrayLike,
    sd: ArrayLike,
    reopen_mean: ArrayLike,
    reopen_sd: ArrayLike,
    *,
    reservations: Reservations | None = None,
    reopen_fares: ArrayLike | None = None,
) -> PaperSolution:
    """Set the paper's levels.

    `seats` is [D], target demand is [D, K], and reopened demand is [D, K - 2] from class 3 on.
    `reopen_fares` is what a reopened sale earns, where buy-down makes that less than the fare.

    >>> solve_paper([9], [[300, 200, 100]], [[2, 3, 9]], [[0] * 3], [[1]], [[0]]).levels.tolist()
    [[2, 5]]
    """
    departures, classes = shape = np.shape(fares)
    boundaries, reopened = (departures, classes - 1), (departures, max(classes - 2, 0))
    seats = counts(seats, (departures,))
    most_seats = int(seats.max(initial=0))
    targets = Stages(floats(fares, shape), floats(mean, shape), spreads(sd, shape))
    reopenings = Stages(
        floats(targets.fares[:, 2:] if reopen_fares is None else reopen_fares, reopened),
        floats(reopen_mean, reopened),
        spreads(reopen_sd, reopened),
    )
    pairs = np.zeros((3, *shape))
    if reservations is not None:
        pairs[:, :, :-1] = [floats(values, boundaries) for values in reservations]
        np.clip(pairs[2], -1, 1, out=pairs[2])
    solution = PaperSolution(
        np.empty(boundaries, np.int32),
        np.empty(reopened, np.int32),
        np.empty(boundaries),
        np.empty((*boundaries, classes), np.int32),
        np.empty(departures),
        np.zeros((departures, most_seats)),
    )
    values, *work = buffers(3, most_seats)
    _recurse(seats, targets, reopenings, pairs, solution, values, Workspace(*work))
    return solution


@kernel
def _recurse(
    seats: Ints,
    targets: Stages,
    reopenings: Stages,
    pairs: Floats,
    solution: PaperSolution,
    values: Floats,
    work: Workspace,
) -> None:
    """Fill the solution. `pairs` holds each class's reservation mean, sd and rho."""
    classes = targets.fares.shape[1]
    for row in range(len(seats)):
        capacity, fares = seats[row], targets.fares[row]
        level, used = capacity if fares[0] < 0 else 0, 0
        for rank in range(classes):
            usual, spread, rho = pairs[0, row, rank], pairs[1, row, rank], pairs[2, row, rank]
            mean, sd = targets.mean[row, rank], targets.sd[row, rank]
            target = ReservedClass(fares[rank], mean, sd, usual, spread, rho)
            low_fare = _opening_fare(fares, rank)
            added, used = _add_target(values, used, capacity, level, target, low_fare, work)
            level += added
            if rank < classes - 1:
                solution.levels[row, rank] = level
                solution.condition_probability[row, rank] = chance_of_reservations(target, added)
                _fill_value_levels(values, used, capacity, fares, solution.value_levels[row, rank])
            if rank < classes - 2:
                fare, floor = reopenings.fares[row, rank], level
                if fare < low_fare:
                    floor = max(level, level_against(values, used, capacity, fare))
                solution.reopen_levels[row, rank] = floor
                mean, sd = reopenings.mean[row, rank], reopenings.sd[row, rank]
                most = round_demand(mean, sd, capacity - floor, work.exceeds)
                used = add_stage(values, used, capacity, floor, fare, most, work)
        solution.revenue[row] = hand_over(values, capacity, solution.bid_prices[row])


@step
def _opening_fare(fares: Floats, rank: int) -> float:
    """Return the fare that the level of the class at index `rank` is set against."""
    reopens = rank + 2 < len(fares) and fares[rank + 2] >= 0
    fare: float = fares[rank + 2] if reopens else fares[min(rank + 1, len(fares) - 1)]
    return fare


@step
def _add_target(
    values: Floats,
    used: int,
    seats: int,
    level: int,
    target: ReservedClass,
    low_fare: float,
    work: Workspace,
) -> tuple[int, int]:
    """Do as `add_stage` for a target stage, and first return the seats it adds to the level."""
    conditioned = depends_on_reservations(target) and low_fare >= 0
    added = seats_to_protect(values, level, seats, target, low_fare, work) if conditioned else 0
    most = demand_given(target, added, seats - level, work.exceeds)
    used = add_stage(values, used, seats, level, target.fare, most, work)
    if not conditioned:
        added = max(level_against(values, used, seats, low_fare) - level, 0)
    return added, used


@step
def _fill_value_levels(
    values: Floats, used: int, seats: int, fares: Floats, levels: Counts
) -> None:
    """Find the level against every fare, in one pass down the seats."""
    for rank in range(len(fares) - 1, -1, -1):
        level = level_against(values, used, seats, fares[rank])
        levels[rank], used = level, min(used, level)
