"""Read-only SQL over a published folder."""

import secrets
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import duckdb

from seatalloc.publish.catalog import ATTACHED, Catalog, attach_database, catalog_around
from seatalloc.publish.engine import create_view, file_pattern, open_engine, select_files
from seatalloc.publish.layout import Layout
from seatalloc.publish.schema import TABLES


def connect(out: Path) -> duckdb.DuckDBPyConnection:
    """Open a published folder for reading. The connection keeps to one run, whatever comes later.

    The current run's tables go by their names. `history.<table>` spans all retained runs, and
    `previous.<table>` is the last run of an earlier as-of date, or empty if there is none.
    The connection can reach no other file, and cannot load extensions.

    Raises:
        InputError: Nothing is published there, or its format is too new.
    """
    return open_folder(Path(out))[0]


def open_folder(out: Path) -> tuple[duckdb.DuckDBPyConnection, Catalog]:
    """Return what `connect` does, and the runs that it shows."""
    try:
        return _open(Layout(out))
    except duckdb.IOException:
        # Retention may have deleted an old run between the listing and the making of its views.
        return _open(Layout(out))


def _open(layout: Layout) -> tuple[duckdb.DuckDBPyConnection, Catalog]:
    spill = Path(tempfile.gettempdir()) / f"seatalloc-{secrets.token_hex(8)}"
    connection = open_engine(temp_directory=str(spill))
    try:
        catalog = _show_runs(connection, layout)
        _seal(connection, [path for run in catalog.runs for path in catalog.files(run).values()])
    except BaseException:
        connection.close()
        raise
    return connection, catalog


def show_files(
    connection: duckdb.DuckDBPyConnection, schema: str, files: Mapping[str, Path]
) -> None:
    """Show one run's Parquet files as the views of a schema. A table without a file is empty."""
    for table in TABLES:
        rows = [select_files([files[table.name]])] if table.name in files else []
        create_view(connection, schema, table, rows)


def _show_runs(connection: duckdb.DuckDBPyConnection, layout: Layout) -> Catalog:
    in_database = attach_database(connection, layout)
    catalog = catalog_around(layout, in_database)
    current = catalog.require_current()
    catalog.log_damage()
    if in_database:
        for table in TABLES:
            rows = [f"FROM {ATTACHED}.{table.name}"] if table.name in current.row_counts else []
            create_view(connection, "main", table, rows)
    else:
        show_files(connection, "main", catalog.files(catalog.find(current.run_id)))
    show_files(connection, "previous", catalog.files(catalog.before(current.as_of)))
    others = [catalog.files(run) for run in catalog.runs if run.run_id != current.run_id]
    for table in TABLES:
        paths = [files[table.name] for files in others if table.name in files]
        rows = [select_files(paths)] if paths else []
        create_view(connection, "history", table, [*rows, f"FROM memory.main.{table.name}"])
    return catalog


def _seal(connection: duckdb.DuckDBPyConnection, files: Iterable[Path]) -> None:
    allowed = {name for path in files for name in (str(path.absolute()), file_pattern(path))}
    connection.execute("SET allowed_paths = ?", [sorted(allowed)])
    connection.execute("SET enable_external_access = false; SET lock_configuration = true")
