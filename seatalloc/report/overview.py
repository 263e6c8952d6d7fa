"""Queries behind the headlines. They add up in DuckDB, so Python sees only short lists."""

from typing import Any

from duckdb import DuckDBPyConnection

from seatalloc.report.headlines import Change, FlaggedDeparture, Headlines

Row = dict[str, Any]


def fetch(connection: DuckDBPyConnection, query: str) -> list[Row]:
    """Return a query's rows by column name."""
    result = connection.execute(query)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def _outlook(schema: str) -> str:
    # A service carried over from an earlier run may have another live model than the rest.
    return f"""
        SELECT service, departure_date, capacity, seats_sold + seats_held AS on_hand,
               sold_revenue, expected_revenue, expected_load_factor
        FROM {schema}departures
        JOIN (SELECT service, min(model) AS model FROM {schema}availability GROUP BY service)
            USING (service)
        JOIN {schema}policy_values USING (service, departure_date, model)"""


def prepare(connection: DuckDBPyConnection) -> None:
    """Make the temporary tables that the report's queries share.

    `outlook` has a row for each departure under its live model, `compared` for each that the
    previous run planned too, and `flagged` for each with an alert.
    """
    connection.execute(f"""
        CREATE TEMP TABLE outlook AS {_outlook("")};
        CREATE TEMP TABLE compared AS
            SELECT service, departure_date, now.capacity, now.on_hand - earlier.on_hand AS seats,
                   now.sold_revenue + now.expected_revenue
                       - earlier.sold_revenue - earlier.expected_revenue AS revenue,
                   now.expected_load_factor - earlier.expected_load_factor AS load_factor
            FROM outlook AS now
            JOIN ({_outlook("previous.")}) AS earlier USING (service, departure_date);
        CREATE TEMP TABLE flagged AS
            SELECT service, departure_date, max(money_at_stake) AS money_at_stake,
                   row_number() OVER (ORDER BY min(rank)) AS place
            FROM alerts GROUP BY service, departure_date""")


def query_headlines(connection: DuckDBPyConnection) -> Headlines:
    """Return the current run's headlines from a prepared connection."""
    [run] = fetch(connection, "SELECT run_id, as_of, live_model, warnings FROM runs")
    [totals] = fetch(
        connection,
        """SELECT count(DISTINCT service) AS services, count(*) AS departures,
                  round(coalesce(sum(live.expected_revenue), 0), 2) AS expected_revenue,
                  round(coalesce(sum(sold_revenue), 0), 2) AS sold_revenue,
                  round(coalesce(sum(live.expected_load_factor * capacity)
                                 / nullif(sum(capacity), 0), 0), 6) AS load_factor,
                  round(coalesce(sum(live.expected_revenue - textbook.expected_revenue), 0), 2)
                      AS gain_over_emsr_b,
                  (SELECT count(*) FROM flagged) AS flagged_departures
           FROM outlook AS live
           LEFT JOIN (FROM policy_values WHERE model = 'emsr_b') AS textbook
               USING (service, departure_date)""",
    )
    return Headlines(
        **run,
        **totals,
        most_at_stake=flagged_departures(connection, among="(FROM flagged WHERE place <= 10)"),
        change=_change(connection),
    )


def flagged_departures(
    connection: DuckDBPyConnection, *, among: str
) -> tuple[FlaggedDeparture, ...]:
    """Return some rows of `flagged` with their alerts, those with most at stake first."""
    rows = fetch(
        connection,
        f"""SELECT service, departure_date, chosen.money_at_stake,
                   list({{kind: kind, message: message, departures_affected: departures_affected}}
                        ORDER BY rank) AS alerts
            FROM {among} AS chosen
            JOIN alerts USING (service, departure_date)
            GROUP BY service, departure_date, chosen.money_at_stake, place ORDER BY place""",
    )
    return tuple(FlaggedDeparture(**row) for row in rows)


def _change(connection: DuckDBPyConnection) -> Change | None:
    [change] = fetch(
        connection,
        """FROM (
               SELECT (SELECT as_of FROM previous.runs) AS since, count(*) AS departures,
                      round(sum(revenue), 2) AS revenue, sum(seats) AS seats_on_hand,
                      round(coalesce(sum(load_factor * capacity) / nullif(sum(capacity), 0), 0), 6)
                          AS load_factor,
                      (SELECT count(*) FROM outlook) - count(*) AS new_departures
               FROM compared
           ), (
               SELECT count(*) FILTER (now.seats_available = 0) AS classes_closed,
                      count(*) FILTER (now.seats_available > 0) AS classes_reopened
               FROM availability AS now
               JOIN previous.availability AS earlier USING (service, departure_date, fare_class)
               WHERE (now.seats_available = 0) <> (earlier.seats_available = 0)
           )""",
    )
    return Change(**change) if change["departures"] else None
