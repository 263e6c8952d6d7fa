"""Publish a run: assemble it, pass the gates, and commit."""

from pathlib import Path

import duckdb

from seatalloc.config import Settings
from seatalloc.errors import InputError
from seatalloc.publish.alerts import find_alerts
from seatalloc.publish.assembly import assemble
from seatalloc.publish.catalog import Catalog
from seatalloc.publish.commit import commit_run, repair, settle, staging_area
from seatalloc.publish.database import build_database
from seatalloc.publish.draft import Draft, Published
from seatalloc.publish.engine import open_bounded_engine
from seatalloc.publish.gates.heuristics import find_signs
from seatalloc.publish.gates.invariants import breach
from seatalloc.publish.gates.signs import pass_gates
from seatalloc.publish.layout import Layout, table_file
from seatalloc.publish.manifest import Manifest, parse_manifest, write_manifest
from seatalloc.publish.parquet import write_table
from seatalloc.publish.reader import show_files
from seatalloc.publish.record import outcome, provenance
from seatalloc.publish.schema import ALERTS, PLANNED_TABLES, RUNS
from seatalloc.publish.storage import writing_to


def publish_run(
    out: Path, draft: Draft, settings: Settings, *, force: bool = False, backdate: bool = False
) -> Published:
    """Publish a draft whole, or leave the folder as it was. Call it inside `lock_output`.

    A second call with the same draft changes nothing, so a retry is safe.

    Args:
        out: The published folder.
        draft: The planned run.
        settings: The settings that it was planned with.
        force: Pass the gates that look for a stale or truncated export, and record that.
        backdate: Make the run current even if the current run has a later as-of date.

    Raises:
        GateError: The run failed a gate.
        TransientError: The disk would not take it.
    """
    layout = Layout(out)
    with writing_to(out):
        catalog = repair(layout)
        current = catalog.current
        run = catalog.get(draft.run_id)
        if run is None:
            to_current = backdate or current is None or draft.as_of >= current.as_of
            with staging_area(layout):
                folder = layout.staging / draft.run_id
                run = _stage(folder, catalog, draft, settings, force=force, to_current=to_current)
                if to_current:
                    build_database(layout.pending_database(run.run_id), run.files(folder))
                commit_run(layout, folder, run.run_id)
            current = run if to_current else current
    current = current or run
    unsettled = settle(layout, current, settings.publish.keep_runs)
    return Published(
        run_id=run.run_id,
        is_current=run.run_id == current.run_id,
        row_counts=run.row_counts,
        warnings=(*unsettled, *catalog.damage_warnings(), *run.warnings),
    )


def _stage(
    folder: Path,
    catalog: Catalog,
    draft: Draft,
    settings: Settings,
    *,
    force: bool,
    to_current: bool,
) -> Manifest:
    """Write all of the run's Parquet files to `folder`, if it passes the gates."""
    folder.mkdir()
    counts = assemble(folder, draft, _carried_from(catalog, draft))
    with open_bounded_engine(catalog.layout.staging) as engine:
        show_files(engine, "main", {t.name: table_file(folder, t) for t in PLANNED_TABLES})
        services = _check_departures(engine, draft)
        signs = find_signs(engine, catalog, draft, settings, to_current=to_current)
        if not force:
            pass_gates(signs)
        counts[ALERTS.name] = _write_alerts(engine, catalog, draft, settings, folder)
        counts[RUNS.name] = 1
        row = provenance(draft, settings, counts) | outcome(
            draft, catalog.current, signs, services, to_current=to_current
        )
        write_manifest(engine, folder, row)
    return parse_manifest(row, folder)


def _carried_from(catalog: Catalog, draft: Draft) -> Path | None:
    if catalog.current is None:
        return None
    folder = catalog.layout.run(catalog.current.run_id)
    if draft.kept_services and catalog.get(catalog.current.run_id) is None:
        raise InputError(
            f"{folder} is missing or damaged, so the other services' policies cannot be kept. "
            "Nothing was published. Run all services, or roll back to a whole run."
        )
    return folder if catalog.get(catalog.current.run_id) else None


def _check_departures(engine: duckdb.DuckDBPyConnection, draft: Draft) -> list[str]:
    """Check what no single service can show, and return the services that have rows."""
    services = engine.sql(
        "SELECT service, count(*) - count(DISTINCT departure_date), min(departure_date) "
        "FROM departures GROUP BY service ORDER BY service"
    ).fetchall()
    for service, repeats, first in services:
        if repeats:
            raise breach(f'departures, service "{service}"', "it is in the run twice")
        if first < draft.as_of:
            raise breach(f'departures, service "{service}"', f"it left on {first}")
    return [service for service, _, _ in services]


def _write_alerts(
    engine: duckdb.DuckDBPyConnection,
    catalog: Catalog,
    draft: Draft,
    settings: Settings,
    folder: Path,
) -> int:
    show_files(engine, "previous", catalog.files(catalog.before(draft.as_of)))
    alerts = find_alerts(engine, draft.as_of, denied_cost=settings.policy.denied_cost)
    return write_table(table_file(folder, ALERTS), ALERTS, draft.run_id, [alerts])
