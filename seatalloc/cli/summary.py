"""The lines that end a run."""

from typing import TYPE_CHECKING

from seatalloc.cli.terminal import say, show

if TYPE_CHECKING:
    from seatalloc.pipeline import RunSummary

_WARNINGS_SHOWN = 12


def print_summary(summary: "RunSummary") -> None:
    """Print a run's warnings to stderr, and what it published to stdout."""
    for warning in summary.warnings[:_WARNINGS_SHOWN]:
        say(f"Warning: {warning}")
    if more := len(summary.warnings[_WARNINGS_SHOWN:]):
        say(f"There are {more:,} more warnings in the runs table.")
    verb = "Published" if summary.is_current else "Kept as history"
    show(f"{verb}: run {summary.run_id}, as of {summary.as_of}.")
    rows = summary.headlines.figures() if summary.headlines else {}
    if summary.failed_services:
        rows["Services not planned"] = f"{len(summary.failed_services):,}"
    if summary.is_current:
        rows["Tables"] = str(summary.out / "policies.duckdb")
    if summary.headlines:
        rows["Report"] = str(summary.out / "report.html")
    width = max(map(len, rows), default=0)
    for label, value in rows.items():
        show(f"  {label:<{width}}  {value}")
