import errno

import pytest

from seatalloc.errors import GateError, InputError, TransientError
from seatalloc.tasks.retries import retry_can_help


@pytest.mark.parametrize(
    ("error", "helps"),
    [
        (TransientError("The file is still being written."), True),
        (OSError(errno.ESTALE, "Stale file handle"), True),
        (ConnectionResetError(), True),
        (InputError("A class is unknown."), False),
        (GateError("The export is stale."), False),
        (PermissionError(errno.EACCES, "Permission denied"), False),
        (MemoryError(), False),
        (ZeroDivisionError(), False),
    ],
)
def test_only_passing_faults_are_retried(error, helps):
    assert retry_can_help(error) is helps
