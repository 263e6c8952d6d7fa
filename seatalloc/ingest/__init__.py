"""Users' files in, checked tables out.

`discovery` finds each input's files, `files` opens them whatever their form, `tables` scans them
and has `values` read their cells, `checks` holds the rules that rows must meet, and `assembly`
makes one `ServiceRecords` of each service, which `store` keeps for the steps that follow.
"""

from seatalloc.ingest.discovery import fingerprint_inputs
from seatalloc.ingest.staged import Staged, StagedService
from seatalloc.ingest.staging import inspect_inputs, stage
from seatalloc.ingest.store import read_service

__all__ = [
    "Staged",
    "StagedService",
    "fingerprint_inputs",
    "inspect_inputs",
    "read_service",
    "stage",
]
