"""Signs of a truncated export, from the seats on hand that its history expects.

A past departure with no bookings counts as a zero, so an export that has lost its past reads as a
collapse of demand, and the policy would protect nothing.
"""

from collections.abc import Iterator

import duckdb

from seatalloc.publish.draft import Draft
from seatalloc.publish.gates.signs import Sign
from seatalloc.publish.manifest import Manifest

_FEWEST_SEATS = 100
_FAR_OFF = 5
_SHARE_KEPT = 0.5
_SHARE_OF_ROWS_KEPT = 0.8

_BOOKED_AND_USUAL = """
SELECT coalesce(sum(on_hand), 0), coalesce(sum(seats_cancelled), 0),
       coalesce(sum(usual_on_hand), 0)
FROM forecasts
SEMI JOIN (FROM departures WHERE fit_method = 'history') USING (service, departure_date)
"""
_USUAL_IN_BOTH = """
SELECT coalesce(sum(old.usual_on_hand), 0), coalesce(sum(new.usual_on_hand), 0)
FROM standing.forecasts AS old JOIN forecasts AS new USING (service, departure_date, fare_class)
WHERE NOT list_contains(?::TEXT[], service)
"""


def usual_signs(engine: duckdb.DuckDBPyConnection) -> Iterator[Sign]:
    """Compare the seats on hand with the usual, which needs no earlier run."""
    [(on_hand, cancelled, usual)] = engine.execute(_BOOKED_AND_USUAL).fetchall()
    finding = f"The open departures have {on_hand} seats on hand, against a usual {usual:.0f}."
    if usual >= _FEWEST_SEATS and usual > _FAR_OFF * (on_hand + cancelled):
        yield Sign("far_below_usual", finding, refuses=False)
    if on_hand >= _FEWEST_SEATS and on_hand > _FAR_OFF * usual:
        cause = "Does the export hold the bookings of every past departure that is listed?"
        yield Sign("far_above_usual", f"{finding} {cause}", refuses=False)


def history_signs(
    engine: duckdb.DuckDBPyConnection, draft: Draft, standing: Manifest
) -> Iterator[Sign]:
    """Compare the usual seats of two runs. A new forecast can halve them, but loses no rows."""
    rows, rows_before = (run.input_row_counts.get("bookings", 0) for run in (draft, standing))
    if rows >= _SHARE_OF_ROWS_KEPT * rows_before:
        return
    [(before, now)] = engine.execute(_USUAL_IN_BOTH, [sorted(draft.carried_services)]).fetchall()
    if before >= _FEWEST_SEATS and now < _SHARE_KEPT * before:
        finding = (
            f"The export has {rows} bookings, where run {standing.run_id} had {rows_before}, and "
            f"the seats on hand that its history expects have fallen from {before:.0f} to "
            f"{now:.0f}. A past departure with no bookings counts as having sold nothing."
        )
        yield Sign("lost_history", finding, refuses=True)
