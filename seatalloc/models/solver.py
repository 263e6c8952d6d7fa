"""`seatalloc.solve`: any model, on one departure or a batch."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from seatalloc.config.planning import MODELS, ModelName
from seatalloc.errors import InputError
from seatalloc.models.arguments import check_departures, check_numbers
from seatalloc.models.departures import Departures
from seatalloc.models.rules import Answer, apply_model
from seatalloc.models.solution import Solution

_Counted = Sequence[float | None]

# Enough work to repay a thread's turn, and little enough to stay in the processor's cache.
_DEPARTURES_PER_PIECE = 500


def solve(
    model: ModelName = "optimal",
    *,
    capacity: ArrayLike,
    fares: ArrayLike,
    mean: ArrayLike,
    sd: ArrayLike,
    reopen_mean: ArrayLike | None = None,
    reopen_sd: ArrayLike | None = None,
    reservation_mean: ArrayLike | None = None,
    reservation_sd: ArrayLike | None = None,
    rho: ArrayLike | None = None,
    reserved: ArrayLike | _Counted | Sequence[_Counted] | None = None,
    buy_down: float = 0.0,
) -> Solution:
    """Set protection levels for K fare classes with normal demand.

    The stages are those of Sato and Sawaki (2009): classes sell from the lowest fare up, and
    class i + 2 may reopen just before class i sells. Any array may have a leading departures
    axis, and one without it serves every departure.

    `fares`, `mean` and `sd` may be in any one order. The shorter lists, and all results, run
    from the highest fare that they apply to.

    Args:
        model: `emsr_b`, `nested`, `replenishment`, `dependent` or `optimal`.
        capacity: Seats left to sell.
        fares: [K] Each class's fare.
        mean: [K] Mean demand in each class's target period.
        sd: [K] Its standard deviation; 0 is certain demand.
        reopen_mean: [K - 2] Mean demand for classes 3 to K when reopened. None is no demand.
        reopen_sd: [K - 2] Its standard deviation.
        reservation_mean: [K - 1] Mean reservations for classes 1 to K - 1 as their target
            periods start. `dependent` and `reserved` need it.
        reservation_sd: [K - 1] Their standard deviation.
        rho: [K - 1], or one for all: the correlation of reservations with target demand.
        reserved: [K - 1] Reservation counts, with None where not known yet. `optimal` sets its
            levels on them, and every model is priced on them.
        buy_down: The share of customers who buy the lowest open fare.

    Raises:
        InputError: An argument is out of range or has the wrong shape. It is a `ValueError`.

    >>> solution = solve("nested", capacity=100, fares=[300, 100], mean=[40, 90], sd=[10, 20])
    >>> solution.protection_levels.tolist()
    [44]
    """
    if not isinstance(model, str) or model not in MODELS:
        raise InputError(f"model is {model!r}. Choose from {', '.join(MODELS)}.")
    share = check_numbers("buy_down", buy_down)
    if share.ndim:
        raise InputError(f"buy_down has shape {share.shape}. Give one share for all classes.")
    departures, class_order, is_batch = check_departures(
        capacity=capacity,
        fares=fares,
        mean=mean,
        sd=sd,
        reopen_mean=reopen_mean,
        reopen_sd=reopen_sd,
        reservation_mean=reservation_mean,
        reservation_sd=reservation_sd,
        rho=rho,
        reserved=reserved,
    )
    if model == "dependent" and departures.reservations is None and class_order.shape[1] > 1:
        raise InputError("dependent needs reservation_mean, reservation_sd and rho.")
    answer = _solve_in_pieces(model, departures, float(share)) | {"class_order": class_order}
    return Solution(model, **{name: _result(array, is_batch) for name, array in answer.items()})


def _solve_in_pieces(model: ModelName, departures: Departures, buy_down: float) -> Answer:
    size = len(departures.seats)
    if size <= _DEPARTURES_PER_PIECE:
        return apply_model(model, departures, buy_down)
    bid_prices = np.zeros((size, departures.seats.max()))

    def solve_piece(start: int) -> Answer:
        rows = slice(start, start + _DEPARTURES_PER_PIECE)
        answer = apply_model(model, departures[rows], buy_down)
        prices = answer.pop("bid_prices")
        bid_prices[rows, : prices.shape[1]] = prices
        return answer

    threads = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    with ThreadPoolExecutor(threads) as pool:
        pieces = list(pool.map(solve_piece, range(0, size, _DEPARTURES_PER_PIECE)))
    joined = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    return joined | {"bid_prices": bid_prices}


def _result(array: NDArray[Any], is_batch: bool) -> Any:
    """Return a field read-only, and without the departures axis unless a batch was given."""
    array.flags.writeable = False
    if is_batch:
        return array
    return array[0] if array.ndim > 1 else float(array[0])
