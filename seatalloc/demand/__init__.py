"""From checked tables to fitted demand by stage.

`history` fits the past departures, `projection` applies that to the open ones, and `outlook`
shares their demand among stages. `service` runs the three for one night.
"""

from seatalloc.demand.network import NetworkPrior, choose_donors, pool_network
from seatalloc.demand.service import ServiceForecast, fit_service, read_forecast, write_forecast

__all__ = [
    "NetworkPrior",
    "ServiceForecast",
    "choose_donors",
    "fit_service",
    "pool_network",
    "read_forecast",
    "write_forecast",
]
