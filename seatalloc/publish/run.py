"""Publish a run: assemble it, pass the gates, and commit."""

import json
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import duckdb

from seatalloc.config import Settings
from seatalloc.errors import GateError, InputError
from seatalloc.publish.alerts import alerts_query
from seatalloc.publish.assembly import assemble
from seatalloc.publish.catalog import Catalog
from seatalloc.publish.commit import commit_run, discard_uncommitted, repair, settle
from seatalloc.publish.database import build_database
from seatalloc.publish.draft import Draft, Published
from seatalloc.publish.engine import create_view, open_bounded_engine, select_files
from seatalloc.publish.gates import Sign, find_signs, pass_gates
from seatalloc.publish.invariants import breach
from seatalloc.publish.layout import Layout, table_file
from seatalloc.publish.manifest import Manifest, parse_manifest, write_manifest
from seatalloc.publish.parquet import write_table
from seatalloc.publish.reader import show_files
from seatalloc.publish.schema import ALERTS, FORECASTS, FORMAT_VERSION, PLANNED_TABLES, RUNS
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
            run = _stage_and_commit(catalog, draft, settings, force=force, to_current=to_current)
            current = run if to_current else current
    current_id = (current or run).run_id
    return Published(
        run_id=run.run_id,
        is_current=run.run_id == current_id,
        row_counts=run.row_counts,
        warnings=(*run.warnings, *settle(layout, current_id, settings.publish.keep_runs)),
    )


def _stage_and_commit(
    catalog: Catalog, draft: Draft, settings: Settings, *, force: bool, to_current: bool
) -> Manifest:
    layout = catalog.layout
    folder = layout.staging / draft.run_id
    try:
        folder.mkdir(parents=True)
        counts = assemble(folder, draft, _carried_from(catalog, draft))
        with open_bounded_engine(layout.staging) as engine:
            show_files(engine, "main", {t.name: table_file(folder, t) for t in PLANNED_TABLES})
            stale = _check_departures(engine, draft)
            signs = _signs(engine, catalog, draft, settings, to_current=to_current)
            warnings = [
                *draft.warnings,
                *pass_gates(signs, force=force),
                *_notes(catalog, draft, stale, to_current=to_current),
            ]
            counts |= {ALERTS.name: _write_alerts(engine, catalog, draft, folder), RUNS.name: 1}
            row = _provenance(draft, settings) | {
                "row_counts": json.dumps(counts),
                "made_current": to_current,
                "replaced_run_id": catalog.current.run_id
                if catalog.current and to_current
                else None,
                "stale_services": sorted({*stale, *draft.failed_services}),
                "tripped_gates": [sign.gate for sign in signs],
                "forced": any(sign.refuses for sign in signs),
                "warnings": warnings,
            }
            write_manifest(engine, folder, row)
        run = parse_manifest(row, folder)
        if to_current:
            build_database(layout.pending_database(run.run_id), run.files(folder))
        commit_run(layout, folder, run.run_id)
    finally:
        # Whatever cannot be deleted now, the next run deletes.
        with suppress(OSError):
            discard_uncommitted(layout)
    return run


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
    """Check what no single service can show, and return the services with stale rows."""
    services = engine.sql(
        "SELECT service, count(*) - count(DISTINCT departure_date), min(departure_date), "
        "bool_or(stale) FROM departures GROUP BY service ORDER BY service"
    ).fetchall()
    for service, repeats, first, _ in services:
        if repeats:
            raise breach(f'departures, service "{service}"', "it is in the run twice")
        if first < draft.as_of:
            raise breach(f'departures, service "{service}"', f"it left on {first}")
    if draft.failed_services and not services:
        reasons = "".join(f'\n  "{name}": {why}' for name, why in draft.failed_services.items())
        raise GateError(f"No service could be planned, so nothing was published.{reasons}")
    return [service for service, _, _, stale in services if stale]


def _signs(
    engine: duckdb.DuckDBPyConnection,
    catalog: Catalog,
    draft: Draft,
    settings: Settings,
    *,
    to_current: bool,
) -> list[Sign]:
    standing = catalog.get(catalog.current.run_id) if catalog.current else None
    if standing and standing.as_of > draft.as_of:
        standing = None
    if standing:
        rows = select_files([catalog.files(standing)[FORECASTS.name]])
        create_view(engine, "standing", FORECASTS, [rows])
    signs = find_signs(engine, draft, standing, settings)
    # A run that is only stored displaces no policy, so there is nothing to guard.
    return signs if to_current else [replace(sign, refuses=False) for sign in signs]


def _notes(catalog: Catalog, draft: Draft, stale: list[str], *, to_current: bool) -> list[str]:
    notes = [
        f'Service "{name}" could not be planned, and '
        f"{'keeps its earlier policy, flagged stale' if name in stale else 'has no policy'}: {why}"
        for name, why in sorted(draft.failed_services.items())
    ]
    if draft.kept_services and catalog.current is None:
        notes.append("There is no earlier run, so the services not asked for have no policy.")
    if catalog.current and not to_current:
        notes.append(
            f"This run, as of {draft.as_of}, is stored but is not current, because the current run "
            f"is as of {catalog.current.as_of}. Run with --backdate to make such a run current, "
            "or name it to `seatalloc rollback`."
        )
    return notes + catalog.damage_warnings()


def _write_alerts(
    engine: duckdb.DuckDBPyConnection, catalog: Catalog, draft: Draft, folder: Path
) -> int:
    show_files(engine, "previous", catalog.files(catalog.before(draft.as_of)))
    alerts = engine.sql(alerts_query(draft.as_of)).to_arrow_table()
    return write_table(table_file(folder, ALERTS), ALERTS, draft.run_id, [alerts])


def _provenance(draft: Draft, settings: Settings) -> dict[str, Any]:
    return {
        "run_id": draft.run_id,
        "as_of": draft.as_of,
        "published_at": datetime.now(UTC).replace(tzinfo=None),
        "package_version": version("seatalloc"),
        "format_version": FORMAT_VERSION,
        "live_model": settings.policy.live_model,
        "settings": settings.model_dump_json(),
        "input_fingerprints": json.dumps(draft.fingerprints, sort_keys=True),
        "input_row_counts": json.dumps(draft.input_row_counts, sort_keys=True),
        "newest_booking": draft.newest_booking,
        "kept_services": sorted(draft.kept_services),
    }
