"""The backward recursion over any list of stages, as in Robinson (1995).

Shapes: D departures, S stages in selling order, K classes with the highest fare first.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seatalloc.models.compiled import Counts, Floats, Ints, counts, floats, kernel, spreads
from seatalloc.models.stage import (
    Workspace,
    add_stage,
    buffers,
    hand_over,
    level_against,
    round_demand,
)

_UNDECIDED = -1


@dataclass(frozen=True)
class StageSolution:
    """Levels for a list of stages, and what the seats are worth under them."""

    levels: Counts
    """[D, S] Seats withheld from each stage."""
    revenue: Floats
    """[D] Expected revenue."""
    bid_prices: Floats
    """[D, most seats] W(n) - W(n - 1) at index n - 1, and 0 beyond a departure's seats."""


def solve_stages(
    seats: ArrayLike,
    fares: ArrayLike,
    mean: ArrayLike,
    sd: ArrayLike,
    *,
    levels: ArrayLike | None = None,
) -> StageSolution:
    """Find the levels that earn most, or the bid prices under the given `levels`.

    `seats` is [D] and the rest [D, S]. A stage without demand still gets its level against its
    fare, and a stage with a negative fare is shut.

    >>> solve_stages([10], [[100, 300]], [[20, 4]], [[0, 0]]).levels.tolist()
    [[4, 0]]
    """
    shape = np.shape(fares)
    seats = counts(seats, shape[:1])
    most_seats = int(seats.max(initial=0))
    solution = StageSolution(
        np.empty(shape, np.int32), np.empty(shape[0]), np.zeros((shape[0], most_seats))
    )
    _recurse(
        seats,
        floats(fares, shape),
        floats(mean, shape),
        spreads(sd, shape),
        np.full(shape, _UNDECIDED) if levels is None else counts(levels, shape).copy(),
        solution.levels,
        solution.revenue,
        solution.bid_prices,
        buffers(1, most_seats)[0],
        Workspace(*buffers(2, most_seats)),
    )
    return solution


def nested_levels(seats: ArrayLike, fares: ArrayLike, mean: ArrayLike, sd: ArrayLike) -> Counts:
    """Return the best seats to withhold from each class, [D, K], when low fares sell first."""
    stages = (np.asarray(by_class)[:, ::-1] for by_class in (fares, mean, sd))
    return np.ascontiguousarray(solve_stages(seats, *stages).levels[:, ::-1])


@kernel
def _recurse(
    seats: Ints,
    fares: Floats,
    mean: Floats,
    sd: Floats,
    given: Ints,
    levels: Counts,
    revenue: Floats,
    bid_prices: Floats,
    values: Floats,
    work: Workspace,
) -> None:
    for row in range(len(seats)):
        capacity, used = seats[row], 0
        for stage in range(fares.shape[1] - 1, -1, -1):
            fare, level = fares[row, stage], given[row, stage]
            if level == _UNDECIDED:
                level = level_against(values, used, capacity, fare)
            levels[row, stage] = level
            if level < capacity:
                room = capacity - level
                most = round_demand(mean[row, stage], sd[row, stage], room, work.exceeds)
                used = add_stage(values, used, capacity, level, fare, most, work)
        revenue[row] = hand_over(values, capacity, bid_prices[row])
