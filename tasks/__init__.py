"""Prefect tasks: the library's steps, with retries, logs and artifacts."""

from seatalloc.tasks.planning import fit, ingest, optimize, pool, publish, report
from seatalloc.tasks.replaying import replay, report_backtest

__all__ = ["fit", "ingest", "optimize", "pool", "publish", "replay", "report", "report_backtest"]
