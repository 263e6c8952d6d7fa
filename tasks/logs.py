"""A run's log."""

import logging

from prefect import get_run_logger

from seatalloc.errors import SeatallocError


def say(message: str, level: int = logging.INFO) -> None:
    """Log a line of the current run that the command line shows too."""
    get_run_logger().log(level, "%s", message, extra={"for_terminal": True})


def _without_traceback(record: logging.LogRecord) -> bool:
    """Our own errors give the cause and the cure, which a traceback would only bury."""
    error = record.exc_info[1] if record.exc_info else None
    if isinstance(error, SeatallocError):
        record.msg, record.args, record.exc_info = "%s", (str(error),), None
    return True


for _name in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_without_traceback)
