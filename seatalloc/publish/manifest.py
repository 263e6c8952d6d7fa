"""A run's row of the `runs` table, which is also the manifest of its folder."""

from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
from pydantic import BaseModel, ConfigDict, Json

from seatalloc.errors import InputError
from seatalloc.publish.engine import sql_type
from seatalloc.publish.layout import table_file
from seatalloc.publish.parquet import read_groups, write_table
from seatalloc.publish.schema import FORMAT_VERSION, RUNS, TABLES


class Manifest(BaseModel):
    """The columns of `runs` that reading, comparing and retaining runs depend on."""

    model_config = ConfigDict(frozen=True)

    run_id: str
    as_of: date
    published_at: datetime
    input_row_counts: Json[dict[str, int]]
    row_counts: Json[dict[str, int]]
    newest_booking: date | None
    made_current: bool
    replaced_run_id: str | None
    stale_services: tuple[str, ...]
    tripped_gates: tuple[str, ...]
    forced: bool
    warnings: tuple[str, ...]

    def files(self, folder: Path) -> dict[str, Path]:
        """Return the file of each table that the run has, given the run's folder."""
        return {t.name: table_file(folder, t) for t in TABLES if t.name in self.row_counts}


def parse_manifest(row: Mapping[str, Any], source: Path) -> Manifest:
    """Return the manifest in a row of `runs`, unless a later format may give it other meanings."""
    if row["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{source} has format_version {row['format_version']}, and this version of seatalloc "
            f"reads up to {FORMAT_VERSION}. Nothing was changed. Upgrade seatalloc, or use "
            "another folder with --out."
        )
    return Manifest.model_validate(row)


def read_manifest(folder: Path) -> Manifest | None:
    """Return the manifest of a run's folder, or None if there is none that can be read."""
    path = table_file(folder, RUNS)
    try:
        (row,) = (row for group in read_groups(path) for row in group.to_pylist())
        return parse_manifest(row, path)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, pa.ArrowException):
        return None


def write_manifest(engine: duckdb.DuckDBPyConnection, folder: Path, row: Mapping[str, Any]) -> None:
    """Write the `runs` table from its one row."""
    values = ", ".join(f'${c.name}::{sql_type(c.type)} AS "{c.name}"' for c in RUNS.columns)
    rows = engine.sql(f"SELECT {values}", params=dict(row)).to_arrow_table()
    write_table(table_file(folder, RUNS), RUNS, row["run_id"], [rows])
