"""Settings of publication."""

from seatalloc.config.section import Section


class PublishSettings(Section):
    """Gates and retention."""
