"""The morning report of the current run."""

from pathlib import Path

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
        prepare(connection)
        headlines = query_headlines(connection)
        # In this order: the details are chosen from what the lists and the calendar hold.
        values = {
            "headlines": headlines,
            "run": fetch(connection, "SELECT newest_booking FROM runs")[0],
            "lists": query_lists(connection),
            "calendar": embed_calendar(connection),
            "details": embed_details(connection),
            "has_backtest": (out / BACKTEST_NAME).exists(),
        }
    write_page(out / REPORT_NAME, scripts=_SCRIPTS, values=values)
    return headlines
