"""The nightly steps as plain functions, and a runner that calls them without Prefect."""

from seatalloc.pipeline.closing import RunSummary
from seatalloc.pipeline.direct import run_directly
from seatalloc.pipeline.opening import Run, open_run

__all__ = ["Run", "RunSummary", "open_run", "run_directly"]
