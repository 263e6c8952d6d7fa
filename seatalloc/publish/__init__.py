"""Publish a run's tables as Parquet and DuckDB, whole or not at all, and read them back."""

from seatalloc.publish.draft import Draft, Published, new_run_id
from seatalloc.publish.lock import lock_output
from seatalloc.publish.parts import write_part
from seatalloc.publish.reader import connect
from seatalloc.publish.run import publish_run

__all__ = [
    "Draft",
    "Published",
    "connect",
    "lock_output",
    "new_run_id",
    "publish_run",
    "write_part",
]
