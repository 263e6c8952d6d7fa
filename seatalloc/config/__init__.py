"""A project's settings, from the optional `seatalloc.toml`."""

from seatalloc.config.project import CONFIG_NAME, Settings, load_settings

__all__ = ["CONFIG_NAME", "Settings", "load_settings"]
