"""The calendar's data: a few figures for every departure, for as many services as fit."""

from duckdb import DuckDBPyConnection

from seatalloc.report.budget import CALENDAR_BYTES, Embedded, embed

# No departure takes fewer bytes, so no more are read than could fit.
_LEAST_BYTES = 14

_QUERY = f"""
CREATE TEMP TABLE shown AS
    SELECT service, row_number() OVER urgency AS service_place
    FROM outlook LEFT JOIN flagged USING (service, departure_date)
    GROUP BY service
    WINDOW urgency AS (ORDER BY min(place) NULLS LAST, service)
    QUALIFY sum(count(*)) OVER urgency <= {CALENDAR_BYTES // _LEAST_BYTES};
SELECT to_json({{name: service, days: list_sort(list([
           departure_date - (SELECT as_of FROM runs), round(100 * expected_load_factor),
           capacity, on_hand, round(expected_revenue), if(place IS NULL, 0, 1)
       ]::BIGINT[]))}})
FROM outlook JOIN shown USING (service) LEFT JOIN flagged USING (service, departure_date)
GROUP BY service, service_place ORDER BY service_place"""


def embed_calendar(connection: DuckDBPyConnection) -> Embedded:
    """Return whole services, those with most at stake first."""
    return embed(connection.execute(_QUERY).fetchall(), budget=CALENDAR_BYTES)
