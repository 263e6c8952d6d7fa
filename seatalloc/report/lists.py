"""The report's short lists: alerts, largest changes, overrides and fallbacks."""

from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from seatalloc.report.headlines import FlaggedDeparture
from seatalloc.report.overview import Row, fetch, flagged_departures

_LISTED = 200
_OF_EACH_KIND = 10
_MOVERS = 5
_OVERRIDES = 5

IS_FALLBACK = "fit_method NOT IN ('history', 'censored')"

_FALLBACKS = f"""
SELECT fit_method, count(*) AS services, sum(departures) AS departures, min(service, 8) AS examples
FROM (
    SELECT fit_method, service, count(DISTINCT departure_date) AS departures
    FROM demand_parameters WHERE {IS_FALLBACK} GROUP BY ALL
) GROUP BY fit_method ORDER BY fit_method"""


@dataclass(frozen=True)
class Lists:
    """Lists of bounded length, whatever the size of the network."""

    flagged: tuple[FlaggedDeparture, ...]
    kinds: list[Row]
    movers: list[Row]
    overrides: list[Row]
    override_totals: Row
    fallbacks: list[Row]


def query_lists(connection: DuckDBPyConnection) -> Lists:
    """Return the lists, and leave the departures that they link to in the table `linked`."""
    # Every kind gets a few places, or a network's oversold departures could all be crowded out.
    connection.execute(f"""
        CREATE TEMP TABLE listed AS
            FROM flagged WHERE place <= {_LISTED} OR (service, departure_date) IN (
                SELECT service, departure_date FROM alerts
                QUALIFY row_number() OVER (PARTITION BY kind ORDER BY rank) <= {_OF_EACH_KIND}
            );
        CREATE TEMP TABLE movers AS
            FROM compared WHERE abs(revenue) >= 0.5
            ORDER BY abs(revenue) DESC, departure_date, service LIMIT {_MOVERS};
        CREATE TEMP TABLE overridden AS
            SELECT service, departure_date, any_value(override_cost) AS cost,
                   min(override_reason) AS reason
            FROM availability WHERE override_reason IS NOT NULL GROUP BY service, departure_date;
        CREATE TEMP TABLE costliest AS
            FROM overridden ORDER BY cost DESC, departure_date, service LIMIT {_OVERRIDES};
        CREATE TEMP TABLE linked AS
            SELECT service, departure_date, min(place) AS place FROM (
                SELECT service, departure_date, place FROM listed
                UNION ALL SELECT service, departure_date, 0 FROM movers
                UNION ALL SELECT service, departure_date, 0 FROM costliest
            ) GROUP BY service, departure_date""")
    [totals] = fetch(connection, "SELECT count(*) AS departures, sum(cost) AS cost FROM overridden")
    return Lists(
        flagged=flagged_departures(connection, among="listed"),
        kinds=fetch(
            connection,
            "SELECT kind, count(*) AS alerts FROM alerts GROUP BY kind ORDER BY min(rank)",
        ),
        movers=fetch(connection, "FROM movers ORDER BY abs(revenue) DESC, departure_date, service"),
        overrides=fetch(connection, "FROM costliest ORDER BY cost DESC, departure_date, service"),
        override_totals=totals,
        fallbacks=fetch(connection, _FALLBACKS),
    )
