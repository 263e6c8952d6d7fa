"""From demand to levels and revenue: arrays in, arrays out.

These batch functions trust their input's meaning and run on the calling thread. `seatalloc.solve`
is the public way in: it checks its arguments, and spreads a large batch over the cores.
"""

from seatalloc.models.buy_down import marginal_fares
from seatalloc.models.emsr import emsr_b_levels
from seatalloc.models.evaluator import Evaluation, evaluate
from seatalloc.models.recursion import StageSolution, nested_levels, solve_stages
from seatalloc.models.replenishment import PaperSolution, Reservations, solve_paper

__all__ = [
    "Evaluation",
    "PaperSolution",
    "Reservations",
    "StageSolution",
    "emsr_b_levels",
    "evaluate",
    "marginal_fares",
    "nested_levels",
    "solve_paper",
    "solve_stages",
]
