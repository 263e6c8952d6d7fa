"""The calendar's data: a few figures for every departure, for as many services as fit."""

from duckdb import DuckDBPyConnection

from seatalloc.report.budget import Embedded, embed

_BYTES = 2_400_000
_DEPARTURES = 100_000


def embed_calendar(connection: DuckDBPyConnection) -> Embedded:
    """Return whole services, those with most at stake first.

    The services kept are left in the temporary table `shown`.
    """
    connection.execute(f"""
        CREATE TEMP TABLE shown AS
        SELECT service, row_number() OVER urgency AS place
        FROM outlook LEFT JOIN flagged USING (service, departure_date)
        GROUP BY service
        WINDOW urgency AS (ORDER BY min(flagged.place) NULLS LAST, service)
        QUALIFY sum(count(*)) OVER urgency <= {_DEPARTURES}""")
    rows = connection.execute("""
        SELECT to_json({name: service, days: list_sort(list([
                   departure_date - (SELECT as_of FROM runs), round(100 * expected_load_factor),
                   capacity, on_hand, round(expected_revenue), if(flagged.place IS NULL, 0, 1)
               ]::BIGINT[]))})
        FROM outlook JOIN shown USING (service) LEFT JOIN flagged USING (service, departure_date)
        GROUP BY service, shown.place ORDER BY shown.place""").fetchall()
    calendar = embed((text for (text,) in rows), budget=_BYTES)
    connection.execute(f"DELETE FROM shown WHERE place > {calendar.count}")
    return calendar
