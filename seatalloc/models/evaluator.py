"""The one evaluator: what any levels earn on any list of stages.

It runs forward over T(n) = P(more than n seats are sold). Under a booking limit b, a stage leaves
T(n) alone for n >= b, and below it gives

    T'(n) = P(D > n) + sum over d <= n of P(D = d) T(n - d),

which is the backward recursion with a fare of 1. The sum of T is the expected seats sold, so one
pass gives both sales and revenue.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seatalloc.models.compiled import Counts, Floats, counts, floats, kernel
from seatalloc.models.stage import NEGLIGIBLE, Workspace, round_demand, sell, total_of, workspace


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
        floats(sd, shape),
        counts(levels, (policies, *shape)),
        evaluation.revenue,
        evaluation.sales,
        np.empty((policies, most_seats)),
        np.empty((policies, 2), np.int32),
        workspace(most_seats),
    )
    return evaluation


@kernel
def _run_forward(
    seats: Counts,
    fares: Floats,
    mean: Floats,
    sd: Floats,
    levels: Counts,
    revenue: Floats,
    sales: Floats,
    tails: Floats,
    windows: Counts,
    work: Workspace,
) -> None:
    """Fill `revenue` and `sales`. A policy's T is 1 below its window, and 0 above it."""
    for row in range(len(seats)):
        tails.fill(0.0)
        windows.fill(0)
        for stage in range(fares.shape[1]):
            demand = round_demand(mean[row, stage], sd[row, stage], np.int64(seats[row]), work)
            if demand[1] == 0:
                continue
            for policy in range(len(levels)):
                tail, start, stop = tails[policy], windows[policy, 0], windows[policy, 1]
                limit = seats[row] - levels[policy, row, stage]
                if limit <= start:
                    continue
                end = start + sell(tail[start:limit], stop - start, 1.0, demand, work)
                stop = end if stop <= limit else stop
                sold = start + total_of(tail[start:stop])
                revenue[policy, row] += fares[row, stage] * (sold - sales[policy, row])
                sales[policy, row] = sold
                while start < stop and tail[start] > 1 - NEGLIGIBLE:
                    start += 1
                windows[policy, 0], windows[policy, 1] = start, stop
