"""Compile a loop with Numba, also where no folder can hold the machine code."""

import functools
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def jit(function: _Function, **options: Any) -> _Function:
    """Compile on first use and keep the code, which frees the GIL and divides as NumPy does."""
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        _warn_once_of_no_cache()
        return cast(_Function, numba.njit(**options)(function))


@functools.cache
def _warn_once_of_no_cache() -> None:
    warnings.warn(
        "No folder can hold seatalloc's compiled code, so every run compiles it again. "
        "Set NUMBA_CACHE_DIR to a writable folder.",
        stacklevel=1,
    )
