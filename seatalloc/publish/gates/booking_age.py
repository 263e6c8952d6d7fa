"""Signs of a stale export, from the date of its newest booking."""

from collections.abc import Iterator

from seatalloc.config.publishing import PublishSettings
from seatalloc.publish.draft import Draft
from seatalloc.publish.gates.rhythm import find_rhythm
from seatalloc.publish.gates.signs import Sign
from seatalloc.publish.manifest import Manifest

_GATE = "newest_booking"


def age_signs(
    draft: Draft, standing: Manifest | None, settings: PublishSettings, *, busy: bool
) -> Iterator[Sign]:
    """Yield what the newest booking's date shows.

    Args:
        draft: The new run.
        standing: The run to compare with, if there is one.
        settings: The project's gates.
        busy: Many open departures have bookings, so the selling season is not over.
    """
    if draft.newest_booking is None:
        return
    age = (draft.as_of - draft.newest_booking).days
    seen = f"The newest booking is of {draft.newest_booking}, {age} days before the as-of date"
    rhythm = find_rhythm(draft.booking_days, draft.as_of)
    if (limit := settings.max_booking_age_days) is not None:
        if age > limit:
            yield Sign(_GATE, f"{seen}, and publish.max_booking_age_days is {limit}.", refuses=True)
    elif rhythm and age > rhythm.allowed_age:
        # A policy that was itself published with this warning is no better than the new one.
        sound = standing is not None and (standing.forced or _GATE not in standing.tripped_gates)
        finding = (
            f"{seen}. This project's earlier pauses allow for {rhythm.allowed_age}; to allow more, "
            "set publish.max_booking_age_days."
        )
        yield Sign(_GATE, finding, refuses=sound or (busy and rhythm.rules_out(age)))
    elif rhythm and rhythm.daily and age > 1:
        yield Sign("missed_day", f"{seen}, and this project books every day.", refuses=False)
    # An export made for some services alone need not hold the network's newest booking.
    known = standing.newest_booking if standing and not draft.kept_services else None
    # One that leaves out cancelled rows can lose its newest booking, and so go back by one gap.
    if rhythm and known and (known - draft.newest_booking).days > rhythm.longest_gap:
        finding = f"{seen}, but the current run already had bookings of {known}."
        yield Sign("older_export", finding, refuses=True)
