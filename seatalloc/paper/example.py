"""The paper's Tables 1 and 2, at any demand rate."""

from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seatalloc.models.cases import Case


def example(demand_rate: ArrayLike = 1.0, reopen_rate: ArrayLike = 1.0) -> dict[str, Any]:
    """Return the arguments of `seatalloc.solve`. A list of rates makes a batch.

    The demand rate scales the mean and sd of target demand and of reservations, and the reopen
    rate those of reopened demand.
    """
    text = (files("seatalloc.data") / "paper.json").read_bytes()
    arguments = Case.model_validate_json(text).arguments()
    rates = {"": demand_rate, "reservation_": demand_rate, "reopen_": reopen_rate}
    for prefix, rate in rates.items():
        for name in (f"{prefix}mean", f"{prefix}sd"):
            arguments[name] = np.multiply.outer(np.asarray(rate), arguments[name])
    return arguments
