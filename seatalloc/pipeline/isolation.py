"""Keep one service's fault from stopping the rest."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from seatalloc.errors import SeatallocError, TransientError

_logger = logging.getLogger(__name__)
_MACHINE_FAULTS = (
    OSError,
    MemoryError,
    ImportError,
    TransientError,
    duckdb.IOException,
    duckdb.OutOfMemoryException,
)


@contextmanager
def set_aside(service: str, failures: dict[str, str]) -> Iterator[None]:
    """Record why a service cannot be planned, and go on. The machine's faults stop the run."""
    try:
        yield
    except _MACHINE_FAULTS:
        raise
    except SeatallocError as error:
        failures[service] = str(error)
    except Exception as error:
        _logger.debug("Service %s was set aside.", service, exc_info=True)
        failures[service] = f"{type(error).__name__}: {error}"
