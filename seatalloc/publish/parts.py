"""A part holds the checked tables of one shard of services, until the run is assembled."""

import secrets
import shutil
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

import pyarrow as pa

from seatalloc.publish.gates.invariants import breach, check_service
from seatalloc.publish.layout import table_file
from seatalloc.publish.parquet import body_columns, conform, open_writer
from seatalloc.publish.schema import PLANNED_TABLES
from seatalloc.publish.storage import writing_to


def write_part(folder: Path, tables: Iterable[Mapping[str, pa.Table]]) -> None:
    """Check and write services' tables, one service at a time. `folder` appears only when whole.

    Args:
        folder: The part to make or replace.
        tables: For each service, in order of name, its tables by name and without run_id.

    Raises:
        GateError: A service's tables break an invariant.
        TransientError: The disk would not take them.
    """
    unfinished = folder.with_name(f".{folder.name}.{secrets.token_hex(4)}")
    try:
        with writing_to(folder.parent):
            unfinished.mkdir(parents=True)
            _write_services(unfinished, tables)
            if folder.exists():
                shutil.rmtree(folder)
            unfinished.rename(folder)
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)


def _write_services(folder: Path, services: Iterable[Mapping[str, pa.Table]]) -> None:
    with ExitStack() as files:
        writers = {
            table.name: files.enter_context(
                open_writer(table_file(folder, table), body_columns(table), final=False)
            )
            for table in PLANNED_TABLES
        }
        for service in services:
            if any(rows.num_rows for rows in service.values()):
                for name, rows in _checked(service).items():
                    writers[name].write_table(rows)


def _checked(service: Mapping[str, pa.Table]) -> dict[str, pa.Table]:
    tables = {}
    for table in PLANNED_TABLES:
        try:
            tables[table.name] = conform(service[table.name], body_columns(table))
        except (KeyError, pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            raise breach(table.name, f"it does not fit its schema ({error})") from error
    check_service(tables)
    return tables
