"""From fitted demand to today's offer, and to the rows that publish it.

`market` states the problem, `plans` solves it under each model, and `offer` turns a plan into
seats available. `decision` runs the three, with overbooking and the analyst's rules.
"""

from seatalloc.policy.service import plan_service

__all__ = ["plan_service"]
