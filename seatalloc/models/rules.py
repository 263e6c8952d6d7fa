"""Each model's levels on the paper's stages, priced by the one recursion."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from seatalloc.config.planning import ModelName
from seatalloc.models.compiled import Counts
from seatalloc.models.departures import Departures, selling_order
from seatalloc.models.emsr import emsr_b_levels
from seatalloc.models.recursion import nested_levels, solve_stages
from seatalloc.models.replenishment import PaperSolution, solve_paper

Answer = dict[str, NDArray[Any]]
"""Fields of a `Solution` by name, each with a departures axis."""


def apply_model(model: ModelName, departures: Departures, buy_down: float) -> Answer:
    """Set a model's levels and price them.

    Only `optimal` sets its levels on known reservation counts. Every model is priced on them,
    so that revenues stay comparable.
    """
    assumed = departures.net_of(buy_down)
    no_counts = departures.reserved is None
    known = assumed if no_counts else departures.given_counts().net_of(buy_down)
    if model == "optimal":
        return _price(known, reopen=True)
    if model == "nested" and no_counts:
        return _price(known, reopen=False)
    if model in ("emsr_b", "nested"):
        rule = emsr_b_levels if model == "emsr_b" else nested_levels
        return _price(known, rule(assumed.seats, *assumed.targets), reopen=False)

    paper = _solve_paper(assumed, conditional=model == "dependent")
    if model == "replenishment" and no_counts:
        return {
            "protection_levels": paper.levels,
            "reopen_levels": paper.reopen_levels,
            "expected_revenue": paper.revenue,
            "bid_prices": paper.bid_prices,
        }
    top_class = np.zeros((len(paper.levels), 1), np.int32)
    answer = _price(known, np.hstack([top_class, paper.levels, paper.reopen_levels]), reopen=True)
    if model == "dependent":
        answer["conditional_revenue"] = paper.revenue
        answer["condition_probability"] = paper.condition_probability
    return answer


def _solve_paper(departures: Departures, *, conditional: bool) -> PaperSolution:
    return solve_paper(
        departures.seats,
        *departures.targets,
        departures.reopenings.mean,
        departures.reopenings.sd,
        reservations=departures.reservations if conditional else None,
        reopen_fares=departures.reopenings.fares,
    )


def _price(departures: Departures, levels: Counts | None = None, *, reopen: bool) -> Answer:
    """Price `levels`, given for target stages and then reopened ones, or else the best levels."""
    classes = departures.targets.fares.shape[1]
    order = selling_order(classes, reopen=reopen)
    solution = solve_stages(
        departures.seats,
        *departures.stages(reopen=reopen),
        levels=None if levels is None else levels[:, order],
    )
    levels = solution.levels[:, np.argsort(order)]
    answer: Answer = {
        "protection_levels": levels[:, 1:classes],
        "expected_revenue": solution.revenue,
        "bid_prices": solution.bid_prices,
    }
    if reopen:
        answer["reopen_levels"] = levels[:, classes:]
    return answer
