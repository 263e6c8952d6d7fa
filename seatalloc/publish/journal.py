"""The record of rollbacks. Runs never change, so it is kept beside them."""

from collections.abc import Sequence
from datetime import datetime

from pydantic import BaseModel, TypeAdapter

from seatalloc.publish.layout import Layout
from seatalloc.publish.storage import move_into_place


class Rollback(BaseModel, frozen=True):
    """One run was made current in place of another."""

    at: datetime
    from_run_id: str
    to_run_id: str


_JOURNAL = TypeAdapter(tuple[Rollback, ...])


def read_journal(layout: Layout) -> tuple[Rollback, ...] | None:
    """Return the rollbacks, oldest first, or None if their file is damaged."""
    try:
        return _JOURNAL.validate_json(layout.journal.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return ()
    except (OSError, ValueError):
        return None


def write_journal(layout: Layout, rollbacks: Sequence[Rollback]) -> None:
    """Replace the record."""
    fresh = layout.staging / layout.journal.name
    fresh.write_bytes(_JOURNAL.dump_json(tuple(rollbacks), indent=2))
    move_into_place(fresh, layout.journal)
