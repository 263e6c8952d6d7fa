"""Prefect flows. Call them like functions: with no server configured, they start their own."""

from seatalloc.flows.planning import nightly
from seatalloc.flows.replaying import backtest

__all__ = ["backtest", "nightly"]
