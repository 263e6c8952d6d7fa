"""What `seatalloc.solve` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seatalloc.config.planning import ModelName


@dataclass(frozen=True, eq=False)
class Solution:
    """One model's answer for K classes, highest fare first whatever order they were given in.

    The shapes are those of one departure. A batch puts a departures axis in front of each, so
    that its amounts are arrays too. Arrays are read-only.
    """

    model: ModelName

    class_order: NDArray[np.int32]
    """[K] Where each class stood in the given `fares`. Equal fares keep their given order."""

    protection_levels: NDArray[np.int32]
    """[K - 1] Seats withheld from classes 2 to K in their target periods."""

    expected_revenue: Any
    """What the levels are expected to earn, on the same stages and demand for every model."""

    bid_prices: NDArray[np.float64]
    """[capacity] What the n-th seat adds to `expected_revenue`, at index n - 1."""

    reopen_levels: NDArray[np.int32] | None = None
    """[K - 2] Seats withheld from classes 3 to K when reopened. None if the model never reopens."""

    conditional_revenue: Any = None
    """For `dependent`: expected revenue if reservations turn out as its levels assume."""

    condition_probability: NDArray[np.float64] | None = None
    """[K - 1] For `dependent`: the chance of the reservations that each level assumes."""
