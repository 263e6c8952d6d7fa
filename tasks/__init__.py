"""Prefect tasks: the pipeline's steps, with retries, logs and artifacts."""

from seatalloc.tasks.nightly import fit, ingest, optimize, pool, publish, report

__all__ = ["fit", "ingest", "optimize", "pool", "publish", "report"]
