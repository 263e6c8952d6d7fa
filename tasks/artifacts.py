"""What a flow run leaves in Prefect's UI for people to read."""

from collections.abc import Sequence

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from seatalloc.report.words import markdown_text


def leave_summary(key: str, title: str, markdown: str, warnings: Sequence[str]) -> None:
    """Log the warnings, and make the summary the newest artifact under `key`."""
    for warning in warnings:
        get_run_logger().warning("%s", warning)
    create_markdown_artifact(markdown, key=key, description=title)


def warning_list(warnings: Sequence[str]) -> str:
    """Return warnings as a Markdown list, in which users' codes stay text."""
    return "\n".join(f"- {markdown_text(warning)}" for warning in warnings)
