from pathlib import Path

import numpy as np
import pytest

from seatalloc.pipeline.isolation import set_aside


def test_a_service_s_own_fault_is_recorded_with_its_reason():
    failures = {}
    with set_aside("SA101", failures):
        np.linalg.inv(np.zeros((2, 2)))
    assert failures == {"SA101": "LinAlgError: Singular matrix"}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_no_service_s_fault():
    with pytest.raises(OSError, match="No space"), set_aside("SA101", {}):
        Path("/dev/full").write_text("rows")


def test_a_lack_of_memory_is_no_service_s_fault():
    with pytest.raises(MemoryError), set_aside("SA101", {}):
        np.empty(2**58)
