"""The data of the list of departures that need a look."""

from duckdb import DuckDBPyConnection

from seatalloc.report.budget import FLAGGED_BYTES, Embedded, embed

# No departure takes fewer bytes, so no more are read than could fit.
_LEAST_BYTES = 50

_QUERY = f"""
SELECT json_array(service, departure_date - (SELECT as_of FROM runs), list(
           json_array(kind, message, round(money_at_stake), round(seats, 1), departures_affected)
           ORDER BY rank
       ))
FROM flagged JOIN alerts USING (service, departure_date)
WHERE place <= {FLAGGED_BYTES // _LEAST_BYTES}
GROUP BY service, departure_date, place ORDER BY place"""


def embed_flagged(connection: DuckDBPyConnection) -> Embedded:
    """Return departures with their alerts, those with most at stake first."""
    return embed(connection.execute(_QUERY).fetchall(), budget=FLAGGED_BYTES)
