"""Gates that look for signs of a stale or truncated export. `--force` passes them.

A sign refuses the run when there is a sound policy to keep, or the evidence leaves no doubt.
Otherwise it is a warning: on a first run, a doubtful policy that says so is better than none.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import duckdb

from seatalloc.config import Settings
from seatalloc.errors import GateError
from seatalloc.publish.draft import Draft
from seatalloc.publish.manifest import Manifest
from seatalloc.publish.rhythm import find_rhythm

# An export that omits cancelled rows loses a few seats every night.
_FEWEST_SEATS_LOST = 10
_SERVICE_DROP = 0.8
_BUSY_DEPARTURES = 30
_FEWEST_USUAL_SEATS = 100
_SHARE_OF_USUAL = 0.2

_SEATS_LOST = """
WITH old AS (
    SELECT service, departure_date, sum(on_hand) AS on_hand, sum(seats_cancelled) AS cancelled
    FROM standing.forecasts WHERE departure_date BETWEEN $as_of AND $horizon GROUP BY ALL
), new AS (
    SELECT service, departure_date, sum(on_hand) AS on_hand, sum(seats_cancelled) AS cancelled
    FROM forecasts GROUP BY ALL
)
SELECT service, sum(old.on_hand), sum(greatest(
    0, old.on_hand - coalesce(new.on_hand, 0) - greatest(0, new.cancelled - old.cancelled)
)) AS lost
FROM old LEFT JOIN new USING (service, departure_date)
GROUP BY service ORDER BY lost DESC, service
"""
_BOOKED_AND_USUAL = """
SELECT coalesce(sum(on_hand + seats_cancelled), 0), coalesce(sum(usual_on_hand), 0),
       count(DISTINCT (service, departure_date)) FILTER (on_hand > 0)
FROM forecasts
"""


@dataclass(frozen=True)
class Sign:
    """What a gate saw."""

    gate: str
    finding: str
    refuses: bool

    def as_warning(self) -> str:
        """Return the warning of a run that is published all the same."""
        lead = "Forced past a gate" if self.refuses else "The export may be stale or truncated"
        return f"{lead} ({self.gate}). {self.finding}"


def find_signs(
    engine: duckdb.DuckDBPyConnection, draft: Draft, standing: Manifest | None, settings: Settings
) -> list[Sign]:
    """Return what the gates see in the new run's views.

    Args:
        engine: Shows the new run's tables by name, and those of `standing` under that name.
        draft: The new run.
        standing: The current run, unless there is none or it has a later as-of date.
        settings: The project's settings.
    """
    ((booked, usual, live_departures),) = engine.sql(_BOOKED_AND_USUAL).fetchall()
    signs = [*_booking_age(draft, standing, settings, busy=live_departures >= _BUSY_DEPARTURES)]
    if standing:
        signs += _seats_lost(engine, draft, standing, settings)
    if usual >= _FEWEST_USUAL_SEATS and booked < _SHARE_OF_USUAL * usual:
        finding = f"The open departures have {booked} seats booked, against a usual {usual:.0f}."
        signs.append(Sign("far_below_usual", finding, refuses=False))
    return signs


def pass_gates(signs: list[Sign]) -> None:
    """Raise GateError if any sign refuses the run."""
    if any(sign.refuses for sign in signs):
        findings = "\n".join(f"  {sign.gate}: {sign.finding}" for sign in signs)
        raise GateError(
            f"The export looks stale or truncated.\n{findings}\n"
            "Nothing was published, and any earlier policy stands. Export again, or if the data "
            "is right, run with --force."
        )


def _booking_age(
    draft: Draft, standing: Manifest | None, settings: Settings, *, busy: bool
) -> Iterator[Sign]:
    if draft.newest_booking is None:
        return
    gate, age = "newest_booking", (draft.as_of - draft.newest_booking).days
    seen = f"The newest booking is of {draft.newest_booking}, {age} days before the as-of date"
    rhythm = find_rhythm(draft.booking_days, draft.as_of)
    if (limit := settings.publish.max_booking_age_days) is not None:
        if age > limit:
            yield Sign(gate, f"{seen}, and publish.max_booking_age_days is {limit}.", refuses=True)
    elif rhythm and age > rhythm.allowed_age:
        # A policy that was itself published with this warning is no better than the new one.
        sound = standing is not None and (standing.forced or gate not in standing.tripped_gates)
        finding = f"{seen}. This project's rhythm allows for {rhythm.allowed_age}."
        yield Sign(gate, finding, refuses=sound or (busy and rhythm.rules_out(age)))
    known = standing.newest_booking if standing else None
    if rhythm and known and (known - draft.newest_booking).days > rhythm.longest_gap:
        finding = f"{seen}, but the current run already had bookings of {known}."
        yield Sign("older_export", finding, refuses=True)


def _seats_lost(
    engine: duckdb.DuckDBPyConnection, draft: Draft, standing: Manifest, settings: Settings
) -> Iterator[Sign]:
    """Compare departures open in both runs. A seat recorded as cancelled is not lost."""
    window = {"as_of": draft.as_of, "horizon": draft.as_of + timedelta(settings.horizon_days)}
    carried = {*draft.kept_services, *draft.failed_services}
    services = [
        row for row in engine.execute(_SEATS_LOST, window).fetchall() if row[0] not in carried
    ]
    allowed = settings.publish.max_on_hand_drop
    totals = (sum(row[1] for row in services), sum(row[2] for row in services))
    scopes = [("", *totals, allowed)] + [
        (f' on service "{name}"', had, lost, max(allowed, _SERVICE_DROP))
        for name, had, lost in services
    ]
    for where, had, lost, share in scopes:
        if lost >= _FEWEST_SEATS_LOST and lost > share * had:
            finding = (
                f"{lost} of the {had} seats on hand{where} in run {standing.run_id} have vanished "
                f"without being cancelled ({lost / had:.0%}; the limit is {share:.0%})."
            )
            yield Sign("seats_on_hand", finding, refuses=True)
            return
