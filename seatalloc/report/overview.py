"""Queries behind the headlines. They add up in DuckDB, so Python sees only short lists."""

from duckdb import DuckDBPyConnection

from seatalloc.report.headlines import Change, FlaggedDeparture, Headlines
from seatalloc.report.outlook import fetch

_TOTALS = """
SELECT count(DISTINCT service) AS services, count(*) AS departures,
       round(coalesce(sum(expected_revenue), 0), 2) AS expected_revenue,
       round(coalesce(sum(sold_revenue), 0), 2) AS sold_revenue,
       round(coalesce(sum(expected_load_factor * capacity) / nullif(sum(capacity), 0), 0), 6)
           AS load_factor,
       round(coalesce(sum(outlook.expected_revenue) - (
           SELECT sum(expected_revenue) FROM policy_values WHERE model = 'emsr_b'
       ), 0), 2) AS gain_over_emsr_b,
       (SELECT count(*) FROM flagged) AS flagged_departures
FROM outlook"""

_MOST_AT_STAKE = """
SELECT service, departure_date, max(money_at_stake) AS money_at_stake,
       list({kind: kind, message: message} ORDER BY rank) AS alerts
FROM flagged JOIN alerts USING (service, departure_date)
WHERE place <= 10 GROUP BY service, departure_date, place ORDER BY place"""

_CHANGE = """
SELECT (SELECT as_of FROM earlier_runs) AS since, count(*) AS departures,
       round(sum(revenue), 2) AS revenue, sum(seats) AS seats_on_hand,
       round(coalesce(sum(load_factor * capacity) / nullif(sum(capacity), 0), 0), 6) AS load_factor,
       (SELECT count(*) FROM outlook) - count(*) AS new_departures
FROM compared"""


def query_headlines(connection: DuckDBPyConnection) -> Headlines:
    """Return the current run's headlines from what `open_outlook` opened."""
    [run] = fetch(connection, "SELECT run_id, as_of, live_model, warnings FROM runs")
    [totals] = fetch(connection, _TOTALS)
    most_at_stake = tuple(FlaggedDeparture(**row) for row in fetch(connection, _MOST_AT_STAKE))
    return Headlines(**run, **totals, most_at_stake=most_at_stake, change=_change(connection))


def _change(connection: DuckDBPyConnection) -> Change | None:
    [change] = fetch(connection, _CHANGE)
    if not change["departures"]:
        return None
    return Change(
        **change,
        classes_closed=_count_switched(connection, "availability", "earlier_availability"),
        classes_reopened=_count_switched(connection, "earlier_availability", "availability"),
    )


def _count_switched(connection: DuckDBPyConnection, shut_in: str, open_in: str) -> int:
    # Few classes are shut. As a table they have a known size, and DuckDB hashes them, not the rest.
    [(count,)] = connection.execute(f"""
        CREATE OR REPLACE TEMP TABLE shut AS
            SELECT service, departure_date, fare_class FROM {shut_in} WHERE seats_available = 0;
        SELECT count(*) FROM {open_in} JOIN shut USING (service, departure_date, fare_class)
        WHERE seats_available > 0""").fetchall()
    return int(count)
