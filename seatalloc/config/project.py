"""The whole of `seatalloc.toml`, and how it is loaded."""

import tomllib
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationError

from seatalloc.config.inputs import InputFiles
from seatalloc.config.operations import RunSettings, ScheduleSettings
from seatalloc.config.planning import ForecastSettings, PolicySettings
from seatalloc.config.publishing import PublishSettings
from seatalloc.errors import InputError

CONFIG_NAME = "seatalloc.toml"


class Settings(InputFiles):
    """Every setting of a project."""

    time_zone: str = "UTC"
    """The IANA zone that dates timestamps, and sets today's date and the schedule's clock."""

    horizon_days: int = Field(default=365, ge=0, le=1100)
    """Departures from the as-of date to this many days after it are planned."""

    forecast: ForecastSettings = ForecastSettings()
    policy: PolicySettings = PolicySettings()
    publish: PublishSettings = PublishSettings()
    run: RunSettings = RunSettings()
    schedule: ScheduleSettings = ScheduleSettings()

    def today(self) -> date:
        """Return the date now in the project's time zone."""
        return datetime.now(ZoneInfo(self.time_zone)).date()

    def with_denied_cost(self, denied_cost: float | None) -> "Settings":
        """Return these settings with overbooking at this cost, or unchanged for None."""
        if denied_cost is None:
            return self
        if not 0 <= denied_cost < float("inf"):
            raise InputError(f"--denied-cost is {denied_cost}. Give an amount of 0 or more.")
        policy = self.policy.model_copy(update={"denied_cost": denied_cost})
        return self.model_copy(update={"policy": policy})


def load_settings(project: Path) -> Settings:
    """Read a project's settings. A project without the file has the defaults."""
    path = project / CONFIG_NAME
    if not path.exists():
        return Settings()
    try:
        return Settings.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except (tomllib.TOMLDecodeError, ValidationError) as error:
        raise InputError(f"{path}: {error}") from error
