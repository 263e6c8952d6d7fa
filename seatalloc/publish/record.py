"""What a run says of itself: its row of `runs`, and its warnings."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from seatalloc.config import Settings
from seatalloc.publish.draft import Draft
from seatalloc.publish.gates.signs import Sign
from seatalloc.publish.manifest import Manifest
from seatalloc.publish.schema import FORMAT_VERSION


def provenance(draft: Draft, settings: Settings, row_counts: Mapping[str, int]) -> dict[str, Any]:
    """Return the columns of `runs` that say what the run was made from."""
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
        "row_counts": json.dumps(row_counts),
        "newest_booking": draft.newest_booking,
    }


def outcome(
    draft: Draft,
    current: Manifest | None,
    signs: Sequence[Sign],
    services: Sequence[str],
    *,
    to_current: bool,
) -> dict[str, Any]:
    """Return the columns of `runs` that say how the run went.

    Args:
        draft: The new run.
        current: The run that is current until it is committed.
        signs: What the gates saw.
        services: The services that have rows in it.
        to_current: It is to be the current run.
    """
    still_stale = set(current.stale_services if current else ()) & set(draft.kept_services)
    return {
        "made_current": to_current,
        "replaced_run_id": current.run_id if current and to_current else None,
        "kept_services": sorted(draft.kept_services),
        "stale_services": sorted({*still_stale, *draft.failed_services}),
        "tripped_gates": [sign.gate for sign in signs],
        "forced": any(sign.refuses for sign in signs),
        "warnings": [
            *_standing_notes(draft, current, to_current=to_current),
            *(sign.as_warning() for sign in signs),
            *_failure_notes(draft, services),
            *draft.warnings,
        ],
    }


def _standing_notes(draft: Draft, current: Manifest | None, *, to_current: bool) -> list[str]:
    if current is None and draft.kept_services:
        return ["There is no earlier run, so the services not asked for have no policy."]
    if current and not to_current:
        return [
            f"This run, as of {draft.as_of}, is stored but is not current, because the current run "
            f"is as of {current.as_of}. Run with --backdate to make such a run current, or name "
            "it to `seatalloc rollback --to`."
        ]
    return []


def _failure_notes(draft: Draft, services: Sequence[str]) -> list[str]:
    notes = []
    for name, why in sorted(draft.failed_services.items()):
        left = "keeps its earlier policy, flagged stale" if name in services else "has no policy"
        notes.append(f'Service "{name}" could not be planned, and {left}: {why}')
    return notes
