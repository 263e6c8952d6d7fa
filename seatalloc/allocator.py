"""Keep the C allocator from handing NumPy's temporaries back to the system one by one."""

from functools import cache

import numpy as np

_LARGEST_KEPT_BYTES = 31 << 20


@cache
def reuse_freed_memory() -> None:
    """Spare a process that works through many services from faulting in every page anew.

    glibc keeps freed memory up to twice the largest block that it has seen freed, of 32 MB at
    most (M_MMAP_THRESHOLD in mallopt(3)). This block is never touched, so elsewhere it costs
    nothing.
    """
    np.empty(_LARGEST_KEPT_BYTES, np.uint8)
