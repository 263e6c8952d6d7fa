"""The departure view's data: everything about one departure, for as many departures as fit.

DuckDB writes the JSON, so no stage row becomes a Python object. The long lists are positional;
templates/data.js names their fields.
"""

from duckdb import DuckDBPyConnection

from seatalloc.report.budget import Embedded, embed
from seatalloc.report.lists import IS_FALLBACK

_BYTES = 6_000_000
_BID_PRICE_POINTS = 60

# A guess at a departure's size, which only limits how many are read. `embed` holds the budget.
_BYTES_EACH = """1200 + (14 * (SELECT count(*) FROM protection_levels)
                         + 60 * (SELECT count(*) FROM availability))
                        // greatest((SELECT count(*) FROM departures), 1)"""

_QUERY = f"""
WITH offers AS (
    SELECT service, departure_date, any_value(model) AS live_model,
           list(fare_class ORDER BY fare DESC, fare_class) AS codes,
           list(json_array(
               fare_class, round(fare, 2), seats_sold, seats_held, round(to_come_mean, 1),
               protection_level, seats_available, system_seats_available, reopened, override_reason
           ) ORDER BY fare DESC, fare_class) AS classes
    FROM (FROM availability SEMI JOIN chosen USING (service, departure_date))
    JOIN (FROM forecasts SEMI JOIN chosen USING (service, departure_date))
        USING (service, departure_date, fare_class)
    GROUP BY service, departure_date
), plans AS (
    SELECT service, departure_date, model, list([
               list_position(codes, fare_class) - 1, departure_date - starts_on,
               departure_date - ends_on, protection_level, if(stage_kind = 'reopened', 1, 0)
           ]::INTEGER[]) AS stages
    FROM protection_levels JOIN offers USING (service, departure_date)
    GROUP BY service, departure_date, model
), models AS (
    SELECT service, departure_date, list(json_array(
               model, round(expected_revenue, 2), round(expected_sales, 1),
               round(expected_load_factor, 3), coalesce(list_sort(stages), [])
           ) ORDER BY model) AS models
    FROM (FROM policy_values SEMI JOIN chosen USING (service, departure_date))
    LEFT JOIN plans USING (service, departure_date, model)
    GROUP BY service, departure_date
), warned AS (
    SELECT service, departure_date,
           list(json_array(kind, message, money_at_stake) ORDER BY rank) AS alerts
    FROM alerts SEMI JOIN chosen USING (service, departure_date) GROUP BY service, departure_date
), fallen_back AS (
    SELECT service, departure_date,
           list(json_array(fit_method, codes) ORDER BY fit_method) AS fallbacks
    FROM (
        SELECT service, departure_date, fit_method, list_sort(list(DISTINCT fare_class)) AS codes
        FROM demand_parameters SEMI JOIN chosen USING (service, departure_date)
        WHERE {IS_FALLBACK} GROUP BY ALL
    ) GROUP BY service, departure_date
), bids AS (
    SELECT service, departure_date, len(bid_prices) AS seats,
           greatest(ceil(seats / {_BID_PRICE_POINTS}), 1)::INTEGER AS step,
           [round(bid_prices[seat], 2) FOR seat IN range(seats, 0, -step)] AS prices
    FROM bid_prices SEMI JOIN chosen USING (service, departure_date)
), curves AS (
    SELECT service, departure_date, {{
               daysOut: days_out, onHand: on_hand,
               expected: [round(seats, 1) FOR seats IN expected],
               low: [round(seats)::INTEGER FOR seats IN low],
               high: [round(seats)::INTEGER FOR seats IN high]
           }} AS curve
    FROM booking_curves SEMI JOIN chosen USING (service, departure_date)
)
SELECT to_json({{
    service: service, date: departure_date, planned: planned_as_of, live: live_model,
    capacity: capacity, authorized: authorized, sold: seats_sold, held: seats_held,
    seatsLeft: seats_left, usual: round(usual_on_hand, 1), demand: round(final_mean, 1),
    observations: observations, fallbacks: coalesce(fallbacks, []), stale: stale,
    overrideCost: round(override_cost, 2), classes: classes, models: models,
    alerts: coalesce(alerts, []), curve: curve,
    bids: {{seats: bids.seats, step: step, prices: prices}}
}})
FROM chosen
JOIN departures USING (service, departure_date)
JOIN offers USING (service, departure_date)
JOIN models USING (service, departure_date)
JOIN bids USING (service, departure_date)
JOIN curves USING (service, departure_date)
LEFT JOIN fallen_back USING (service, departure_date)
LEFT JOIN warned USING (service, departure_date)
ORDER BY place"""


def embed_details(connection: DuckDBPyConnection) -> Embedded:
    """Return the departures in `linked` first, and then the soonest of the services `shown`."""
    connection.execute(f"""
        CREATE TEMP TABLE chosen AS
        SELECT service, departure_date, row_number() OVER (
                   ORDER BY linked.place NULLS LAST, departure_date, shown.place
               ) AS place
        FROM outlook
        LEFT JOIN linked USING (service, departure_date)
        LEFT JOIN shown USING (service)
        WHERE linked.place IS NOT NULL OR shown.place IS NOT NULL
        ORDER BY place LIMIT {_BYTES} // ({_BYTES_EACH})""")
    return embed((text for (text,) in connection.execute(_QUERY).fetchall()), budget=_BYTES)
