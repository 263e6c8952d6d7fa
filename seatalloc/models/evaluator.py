"""The one evaluator: what any levels earn on any list of stages.

It runs forward over T(n) = P(more than n seats are sold). Under a booking limit b, a stage leaves
T(n) alone for n >= b, and below it adds

    the sum over k <= n of P(D > k) (T(n - k - 1) - T(n - k)), with T(-1) = 1,

which is the backward recursion with a fare of 1. The sum of T is the expected seats sold, so one
pass gives both sales and revenue.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seatalloc.models.compiled import Floats, Ints, counts, floats, kernel, spreads
from seatalloc.models.lanes import load, run_above
from seatalloc.models.stage import NEGLIGIBLE, Workspace, buffers, round_demand, seats_in_use, sell


@dataclass(frozen=True)
class Evaluation:
    """What M policies achieve on D departures."""

    revenue: Floats
    """[M, D] Expected revenue."""
    sales: Floats
    """[M, D] Expected seats sold."""


def evaluate(
    seats: ArrayLike, fares: ArrayLike, mean: ArrayLike, sd: ArrayLike, levels: ArrayLike
) -> Evaluation:
    """Price M policies on the same S stages.

    `seats` is [D], `levels` [M, D, S] and the rest [D, S], in selling order. A level of `seats`
    or more shuts its stage. Fares may be negative.

    >>> evaluate([10], [[100, 300]], [[20, 4]], [[0, 0]], [[[4, 0]], [[0, 0]]]).revenue.tolist()
    [[1800.0], [1000.0]]
    """
    shape, policies = np.shape(fares), np.shape(levels)[0]
    seats = counts(seats, shape[:1])
    most_seats = int(seats.max(initial=0))
    evaluation = Evaluation(np.zeros((policies, shape[0])), np.zeros((policies, shape[0])))
    _run_forward(
        seats,
        floats(fares, shape),
        floats(mean, shape),
        spreads(sd, shape),
        counts(levels, (policies, *shape)),
        evaluation.revenue,
        evaluation.sales,
        buffers(policies, most_seats),
        np.empty((policies, 2), np.intp),
        Workspace(*buffers(2, most_seats)),
    )
    return evaluation


@kernel
def _run_forward(
    seats: Ints,
    fares: Floats,
    mean: Floats,
    sd: Floats,
    levels: Ints,
    revenue: Floats,
    sales: Floats,
    tails: Floats,
    windows: Ints,
    work: Workspace,
) -> None:
    """Fill `revenue` and `sales`. A policy's T is 1 below its window, and 0 above it."""
    for row in range(len(seats)):
        capacity = seats[row]
        for policy in range(len(levels)):
            windows[policy, 0] = windows[policy, 1] = 0
            for seat in range(capacity):
                tails[policy, seat] = 0.0
        for stage in range(fares.shape[1]):
            most = round_demand(mean[row, stage], sd[row, stage], capacity, work.exceeds)
            if most == 0:
                continue
            for policy in range(len(levels)):
                tail, start, used = tails[policy], windows[policy, 0], windows[policy, 1]
                stop = min(used + most, capacity - levels[policy, row, stage])
                if stop <= start:
                    continue
                sold = sell(tail, start, stop, 1.0, most, work)
                revenue[policy, row] += fares[row, stage] * sold
                sales[policy, row] += sold
                used = seats_in_use(tail, max(used, stop), 1.0)
                start += run_above(load(tail, start), 1 - NEGLIGIBLE)
                windows[policy, 0], windows[policy, 1] = start, used
