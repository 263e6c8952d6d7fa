"""Users' files in, checked tables out."""

from seatalloc.ingest.staged import Staged, StagedService
from seatalloc.ingest.staging import fingerprint_inputs, read_service, stage

__all__ = ["Staged", "StagedService", "fingerprint_inputs", "read_service", "stage"]
