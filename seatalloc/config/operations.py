"""Settings of running and scheduling."""

from seatalloc.config.section import Section


class RunSettings(Section):
    """Where and in what pieces the work runs."""


class ScheduleSettings(Section):
    """When the nightly flow runs."""
