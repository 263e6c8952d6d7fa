"""What staging hands on: where the checked tables are, and what was found on the way."""

from datetime import date
from pathlib import Path

from pydantic import BaseModel, ConfigDict


class StagedService(BaseModel):
    """The size of one service."""

    model_config = ConfigDict(frozen=True)

    name: str
    past_departures: int
    """Departures before the as-of date that are not excluded."""
    open_departures: int
    """Departures from the as-of date to the horizon."""
    bookings: int


class Staged(BaseModel):
    """A project's inputs as they were known on the morning of the as-of date."""

    model_config = ConfigDict(frozen=True)

    folder: Path
    services: tuple[StagedService, ...]
    """Sorted by name."""
    fingerprints: dict[str, str]
    """The content hash of each file, by its path within the project."""
    row_counts: dict[str, int]
    newest_booking: date | None
    booking_days: tuple[date, ...]
    """The days on which anything was booked, ascending, in the 400 up to the newest."""
    warnings: tuple[str, ...]
    rejected_rows: Path
    """Parquet: service, departure_date, file, line, reason, seats, row_text."""
