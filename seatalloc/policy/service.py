"""One service's rows of every published table."""

import pyarrow as pa

from seatalloc.config import Settings
from seatalloc.config.planning import MODELS
from seatalloc.demand.outlook import Outlook
from seatalloc.demand.service import ServiceForecast
from seatalloc.policy import demand_rows
from seatalloc.policy.decision import Inventory
from seatalloc.policy.plans import solve_model
from seatalloc.policy.policy_rows import PolicyRows
from seatalloc.policy.rules import Rules


def plan_service(forecast: ServiceForecast, settings: Settings) -> dict[str, pa.Table]:
    """Return tables by name, in order of departure and without run_id; none if nothing is open."""
    parts = [_plan(forecast, outlook, settings) for outlook in forecast.outlooks]
    if len(parts) < 2:
        return parts[0] if parts else {}
    return {
        name: pa.concat_tables(part[name] for part in parts).sort_by("departure_date")
        for name in parts[0]
    }


def _plan(forecast: ServiceForecast, outlook: Outlook, settings: Settings) -> dict[str, pa.Table]:
    codes = tuple(forecast.classes[place] for place in outlook.order)
    rules = Rules.select(forecast.overrides, forecast.today, outlook.cabin.dates, codes)
    inventory = Inventory.build(outlook, rules, settings.policy)
    plans = {model: solve_model(inventory.market, model) for model in MODELS}
    rows = PolicyRows(forecast, outlook, inventory, plans, settings.policy.live_model)
    return {
        "departures": rows.departures(),
        "demand_parameters": demand_rows.demand_parameters(forecast, outlook, inventory.market),
        "forecasts": demand_rows.forecasts(forecast, outlook),
        "booking_curves": demand_rows.booking_curves(forecast, outlook),
        "protection_levels": rows.protection_levels(),
        "policy_values": rows.policy_values(),
        "availability": rows.availability(),
        "bid_prices": rows.bid_prices(),
    }
