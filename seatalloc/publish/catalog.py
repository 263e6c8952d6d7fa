"""Which runs a published folder holds, and which of them is current."""

import logging
import os
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb

from seatalloc.errors import InputError
from seatalloc.publish.engine import literal, open_engine
from seatalloc.publish.layout import Layout
from seatalloc.publish.manifest import Manifest, parse_manifest, read_manifest

ATTACHED = "policies"
_PARQUET_END = b"PAR1"
_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Catalog:
    """A published folder at one moment."""

    layout: Layout
    runs: tuple[Manifest, ...]
    """The committed runs whose files are whole, in order of publication."""
    current: Manifest | None
    damaged: tuple[Path, ...]
    """Folders in runs/ that have lost a file, or part of one."""

    def require_current(self) -> Manifest:
        """Return the current run, or say that nothing is published."""
        if self.current is None:
            raise InputError(
                f"Nothing is published in {self.layout.root}. Run `seatalloc run PROJECT` or "
                "`seatalloc demo` first, or name the published folder with --out."
            )
        return self.current

    def get(self, run_id: str | None) -> Manifest | None:
        """Return the retained run of this name, if there is one."""
        return next((run for run in self.runs if run.run_id == run_id), None)

    def find(self, prefix: str) -> Manifest:
        """Return the one run whose id starts so. An as-of date is such a start."""
        found = [run for run in self.runs if run.run_id.startswith(prefix)]
        if chosen := self.get(prefix) or (found[0] if len(found) == 1 else None):
            return chosen
        problem = f"{len(found)} runs start" if found else "No retained run starts"
        latest = ", ".join(run.run_id for run in (found or self.runs)[-5:])
        raise InputError(
            f'{problem} with "{prefix}" in {self.layout.root} (latest: {latest}). '
            "Give an id that `seatalloc runs` lists."
        )

    def before(self, as_of: date) -> Manifest | None:
        """Return the latest run with an as-of date before this one."""
        earlier = [run for run in self.runs if run.as_of < as_of]
        return max(earlier, key=lambda run: (run.as_of, run.published_at), default=None)

    def files(self, run: Manifest | None) -> dict[str, Path]:
        """Return the Parquet file of each of a run's tables."""
        return run.files(self.layout.run(run.run_id)) if run else {}

    def damage_warnings(self) -> list[str]:
        """Return a warning for each damaged run."""
        return [f"{path} is damaged and is ignored. Restore or delete it." for path in self.damaged]

    def log_damage(self) -> None:
        """Tell a reader which runs are left out."""
        for warning in self.damage_warnings():
            _LOG.warning(warning)


def read_catalog(out: Path) -> Catalog:
    """Read a published folder's state. A folder that does not exist has no runs."""
    layout = Layout(out)
    if not layout.database.is_file():
        return catalog_around(layout, None)
    with open_engine() as engine:
        return catalog_around(layout, attach_database(engine, layout))


def attach_database(engine: duckdb.DuckDBPyConnection, layout: Layout) -> Manifest | None:
    """Attach the database read-only, and return its run.

    Returns None if it is missing, damaged, or locked by a client that opened it for writing.
    """
    path = literal(layout.database.absolute())
    try:
        engine.execute(f"ATTACH {path} AS {ATTACHED} (TYPE duckdb, READ_ONLY)")
        (row,) = engine.sql(f"FROM {ATTACHED}.runs").to_arrow_table().to_pylist()
        return parse_manifest(row, layout.database)
    except InputError:
        raise
    except (duckdb.Error, KeyError, ValueError):
        engine.execute(f"DETACH DATABASE IF EXISTS {ATTACHED}")
        return None


def catalog_around(layout: Layout, in_database: Manifest | None) -> Catalog:
    """List the runs. The database names the current one, or failing that the Parquet pointer."""
    runs, damaged = [], []
    for folder in sorted(layout.runs.glob("[!.]*/")):
        if layout.pending_database(folder.name).exists():
            continue
        run = read_manifest(folder)
        if run and run.run_id == folder.name and all(map(_is_whole, run.files(folder).values())):
            runs.append(run)
        elif folder.exists():
            damaged.append(folder)
    runs.sort(key=lambda run: run.published_at)
    current = in_database or read_manifest(layout.pointer)
    return Catalog(layout, tuple(runs), current, tuple(damaged))


def _is_whole(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            file.seek(-len(_PARQUET_END), os.SEEK_END)
            return file.read() == _PARQUET_END
    except OSError:
        return False
