"""Settings of publication."""

from pydantic import Field

from seatalloc.config.section import Section


class PublishSettings(Section):
    """Gates and retention."""

    keep_runs: int = Field(default=30, ge=1)
    """Runs to keep. The current run and those that it is compared with are kept in any case."""

    max_booking_age_days: int | None = Field(default=None, ge=1)
    """Refuse a run whose newest booking is older. Unset, the project's own rhythm decides."""

    max_on_hand_drop: float = Field(default=0.2, ge=0, le=1)
    """The share of the seats on hand that may vanish between runs without being cancelled."""
