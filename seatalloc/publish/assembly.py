"""Join a run's parts, and the services that it carries over, into one file for each table."""

import heapq
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from operator import itemgetter
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from seatalloc.errors import SeatallocError
from seatalloc.publish.draft import Draft
from seatalloc.publish.layout import table_file
from seatalloc.publish.parquet import read_groups, write_table
from seatalloc.publish.schema import PLANNED_TABLES, REJECTED_ROWS
from seatalloc.publish.schema.columns import Table
from seatalloc.publish.schema.demand import DEMAND_PARAMETERS

_Piece = tuple[str, pa.Table]


def assemble(folder: Path, draft: Draft, standing: Path | None) -> dict[str, int]:
    """Write the planned tables and the rejected rows to `folder`, and return their row counts.

    Args:
        folder: The new run's folder.
        draft: The new run.
        standing: The folder of the current run, from which services are carried over.
    """

    def write(table: Table) -> int:
        planned = (piece for part in draft.parts for piece in _services(table_file(part, table)))
        merged = heapq.merge(planned, _carried(table, draft, standing), key=itemgetter(0))
        pieces = (rows for _, rows in merged)
        return write_table(table_file(folder, table), table, draft.run_id, pieces)

    # Two tables hold nearly all the rows, so more threads would only wait.
    with ThreadPoolExecutor(max_workers=2) as pool:
        # The largest takes as long as the rest together, so it starts first.
        in_turn = sorted(PLANNED_TABLES, key=lambda table: table is not DEMAND_PARAMETERS)
        writing = {table.name: pool.submit(write, table) for table in in_turn}
        counts = {table.name: writing[table.name].result() for table in PLANNED_TABLES}
    # DuckDB comes next, and cannot use the memory that Arrow keeps for itself.
    pa.default_memory_pool().release_unused()
    counts[REJECTED_ROWS.name] = write_table(
        table_file(folder, REJECTED_ROWS), REJECTED_ROWS, draft.run_id, _read(draft.rejected_rows)
    )
    return counts


def _read(path: Path) -> Iterator[pa.Table]:
    try:
        yield from read_groups(path)
    except (OSError, pa.ArrowInvalid) as error:
        raise SeatallocError(
            f"{path} is missing or damaged ({error}). Nothing was published, and any earlier "
            f"policy stands. Delete {path.parent}, and run again for all services."
        ) from error


def _services(path: Path) -> Iterator[_Piece]:
    """Yield the file's rows in stretches of one service."""
    for group in _read(path):
        if not group.num_rows:
            continue
        services = group["service"].combine_chunks()
        start = 0
        for end in pc.run_end_encode(services.indices).run_ends.to_pylist():  # type: ignore[attr-defined]
            yield services[start].as_py(), group.slice(start, end - start)
            start = end


def _carried(table: Table, draft: Draft, standing: Path | None) -> Iterator[_Piece]:
    wanted = draft.carried_services
    if standing is None or not wanted or not table_file(standing, table).exists():
        return
    for service, rows in _services(table_file(standing, table)):
        if service not in wanted:
            continue
        still_open = rows.filter(pc.greater_equal(rows["departure_date"], pa.scalar(draft.as_of)))
        if service in draft.failed_services and "stale" in rows.column_names:
            place = rows.column_names.index("stale")
            still_open = still_open.set_column(place, "stale", pa.repeat(True, len(still_open)))
        yield service, still_open
