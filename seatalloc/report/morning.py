"""The morning report of the current run."""

from pathlib import Path

from duckdb import DuckDBPyConnection

from seatalloc.publish import connect
from seatalloc.report.details import embed_details
from seatalloc.report.headlines import Headlines
from seatalloc.report.lists import query_lists
from seatalloc.report.load_calendar import embed_calendar
from seatalloc.report.overview import fetch, prepare, query_headlines
from seatalloc.report.page import BACKTEST_NAME, REPORT_NAME, write_page

_SCRIPTS = ("data.js", "calendar.js", "levels.js", "curves.js", "departure.js", "report.js")


def read_headlines(out: Path) -> Headlines:
    """Return the headlines of the run that is current in the published folder `out`."""
    with connect(out) as connection:
        prepare(connection)
        return query_headlines(connection)


def write_report(out: Path) -> Headlines:
    """Write `report.html` in the published folder `out`, and return its headlines."""
    with connect(out) as connection:
        return write_report_from(connection, out)


def write_report_from(connection: DuckDBPyConnection, out: Path) -> Headlines:
    """Write the report of the tables that a new connection holds."""
    prepare(connection)
    headlines = query_headlines(connection)
    lists = query_lists(connection)
    calendar, calendar_departures = embed_calendar(connection)
    values = {
        "headlines": headlines,
        "run": fetch(connection, "SELECT newest_booking FROM runs")[0],
        "lists": lists,
        "calendar": calendar,
        "calendar_departures": calendar_departures,
        "details": embed_details(connection),
        "has_backtest": (out / BACKTEST_NAME).exists(),
    }
    write_page(out / REPORT_NAME, scripts=_SCRIPTS, values=values)
    return headlines
