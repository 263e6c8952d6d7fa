"""The published tables, defined once.

Runs of earlier versions must stay readable, so a later version may add a table or a nullable
column, which older runs show as empty or NULL. Any other change needs a new `FORMAT_VERSION`.
"""

from seatalloc.publish.schema.alerts import ALERTS
from seatalloc.publish.schema.demand import BOOKING_CURVES, DEMAND_PARAMETERS, FORECASTS
from seatalloc.publish.schema.policy import (
    AVAILABILITY,
    BID_PRICES,
    DEPARTURES,
    POLICY_VALUES,
    PROTECTION_LEVELS,
)
from seatalloc.publish.schema.runs import REJECTED_ROWS, RUNS

__all__ = [
    "ALERTS",
    "FORECASTS",
    "FORMAT_VERSION",
    "PLANNED_TABLES",
    "REJECTED_ROWS",
    "RUNS",
    "TABLES",
]

FORMAT_VERSION = 1

PLANNED_TABLES = (
    AVAILABILITY,
    DEPARTURES,
    PROTECTION_LEVELS,
    POLICY_VALUES,
    BID_PRICES,
    FORECASTS,
    DEMAND_PARAMETERS,
    BOOKING_CURVES,
)
"""The tables that are made service by service, and hold every planned departure."""

TABLES = (*PLANNED_TABLES, ALERTS, REJECTED_ROWS, RUNS)
