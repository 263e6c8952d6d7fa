"""Signs of a truncated export, from seats on hand that have vanished since the last run."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import duckdb

from seatalloc.config import Settings
from seatalloc.publish.draft import Draft
from seatalloc.publish.gates.signs import Sign
from seatalloc.publish.manifest import Manifest

# An export that leaves out cancelled rows loses a few seats every night.
_FEWEST_SEATS_LOST = 10
_SERVICE_DROP = 0.8
# Fewer, or smaller, could be passengers moved to another day.
_FEWEST_EMPTIED = 3
_SEATS_OF_EMPTIED = 5

_BY_DEPARTURE = """
SELECT service, departure_date, sum(on_hand) AS on_hand, sum(seats_cancelled) AS cancelled
"""
_LOSSES = f"""
WITH old AS (
    {_BY_DEPARTURE} FROM standing.forecasts WHERE departure_date BETWEEN $as_of AND $horizon
    GROUP BY ALL
), new AS ({_BY_DEPARTURE} FROM forecasts GROUP BY ALL)
SELECT service, sum(old.on_hand),
       sum(greatest(
           0, old.on_hand - coalesce(new.on_hand, 0) - greatest(0, new.cancelled - old.cancelled)
       )) AS lost,
       count(*) FILTER (old.on_hand >= {_SEATS_OF_EMPTIED} AND new.on_hand + new.cancelled = 0)
FROM old LEFT JOIN new USING (service, departure_date)
GROUP BY service ORDER BY lost DESC, service
"""


@dataclass(frozen=True)
class _Loss:
    """What has become of a service's seats on hand. A seat recorded as cancelled is not lost."""

    service: str
    had: int
    lost: int
    emptied_departures: int

    def exceeds(self, share: float) -> bool:
        return self.lost >= _FEWEST_SEATS_LOST and self.lost > share * self.had


def loss_signs(
    engine: duckdb.DuckDBPyConnection,
    draft: Draft,
    standing: Manifest,
    settings: Settings,
    *,
    has_cancellations: bool,
) -> Iterator[Sign]:
    """Compare the departures that are open in both runs, or should be."""
    window = {"as_of": draft.as_of, "horizon": draft.as_of + timedelta(settings.horizon_days)}
    carried = draft.carried_services
    rows = engine.execute(_LOSSES, window).fetchall()
    losses = [_Loss(*row) for row in rows if row[0] not in carried]
    allowed = settings.publish.max_on_hand_drop
    if finding := _collapse(losses, allowed, standing):
        yield Sign("seats_on_hand", finding, refuses=True)
    # Where cancelled rows are left out, a cancelled group can empty departures.
    elif has_cancellations and allowed < 1 and (finding := _emptied(losses, standing)):
        yield Sign("emptied_departures", finding, refuses=True)


def _collapse(losses: list[_Loss], allowed: float, standing: Manifest) -> str | None:
    network = _Loss("", sum(each.had for each in losses), sum(each.lost for each in losses), 0)
    scopes = [(network, allowed), *((each, max(allowed, _SERVICE_DROP)) for each in losses)]
    for loss, share in scopes:
        if loss.exceeds(share):
            where = f' on service "{loss.service}"' if loss is not network else ""
            return (
                f"{loss.lost} of the {loss.had} seats on hand{where} in run {standing.run_id} have "
                f"vanished without being cancelled ({loss.lost / loss.had:.0%}; the limit is "
                f"{share:.0%})."
            )
    return None


def _emptied(losses: list[_Loss], standing: Manifest) -> str | None:
    count = sum(each.emptied_departures for each in losses)
    if count < _FEWEST_EMPTIED:
        return None
    worst = max(losses, key=lambda each: each.emptied_departures)
    return (
        f"{count} departures with seats on hand in run {standing.run_id} now have no booking at "
        f'all, cancelled or not ({worst.emptied_departures} of them on service "{worst.service}").'
    )
