"""Sum up the services as they are staged, and warn of what only the sums show."""

from datetime import date

import numpy as np

from seatalloc.ingest.findings import Findings, counted, listed, quoted
from seatalloc.ingest.records import NEVER, ServiceRecords, day_date
from seatalloc.ingest.staged import StagedService

_RHYTHM_DAYS = 400
# With fewer bookings than this, it may be that none has been paid yet.
_FEWEST_UNPAID = 50


class Census:
    """Totals over the services seen so far."""

    def __init__(self, today: int, horizon_days: int) -> None:
        self.services: list[StagedService] = []
        self._today, self._last_day = today, today + horizon_days
        self._booking_days: set[int] = set()
        self._without_fares: list[str] = []
        self._rejected_seats = self._rejected_departures = 0
        self._anything_sold = False

    def count(self, records: ServiceRecords) -> str | None:
        """Add a service, and return why it cannot be planned, or None."""
        dates, booked = records.dates, records.bookings.booked
        is_open = (dates >= self._today) & (dates <= self._last_day)
        self.services.append(
            StagedService(
                name=records.service,
                past_departures=int(((dates < self._today) & ~records.excluded).sum()),
                open_departures=int(is_open.sum()),
                bookings=len(booked),
            )
        )
        if len(booked):
            first = booked.min()
            self._booking_days.update(
                (np.flatnonzero(np.bincount(booked - first)) + first).tolist()
            )
        self._anything_sold = self._anything_sold or bool(
            (records.bookings.confirmed != NEVER).any()
        )
        self._rejected_seats += int(records.rejected_seats.sum())
        self._rejected_departures += int(np.count_nonzero(records.rejected_seats))
        unpriced = dates[is_open & np.isnan(records.fares).all(axis=1)]
        if len(unpriced):
            when = f"{counted(len(unpriced), 'departure')} from {day_date(unpriced[0])}"
            self._without_fares.append(f"{quoted(records.service)} ({when})")
            if len(unpriced) == is_open.sum():
                return "No class has a fare on any of its open departures. Add its fares."
        return None

    def booking_days(self) -> tuple[date, ...]:
        """Return the days on which anything was booked, ascending, up to the newest."""
        days = sorted(self._booking_days)
        return tuple(day_date(day) for day in days if days[-1] - day < _RHYTHM_DAYS)

    def report(self, findings: Findings) -> None:
        """Add the warnings."""
        if self._rejected_seats:
            findings.warn(
                f"Rejected rows keep {counted(self._rejected_seats, 'seat')} off sale, on "
                f"{counted(self._rejected_departures, 'open departure')}, until they are mended."
            )
        if self._without_fares:
            findings.warn(
                f"No class has a fare, so there is no policy, on {listed(self._without_fares)}.\n"
                "Add fares, or check their service, valid_from and valid_to."
            )
        bookings = sum(service.bookings for service in self.services)
        if bookings >= _FEWEST_UNPAID and not self._anything_sold:
            findings.warn(
                f"None of the {bookings:,} bookings has a confirmed_at, so all count as holds."
                '\nIf they are sold when made, write confirmed_at = "" under [bookings.columns].'
            )
