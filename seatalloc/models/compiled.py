"""How kernels are compiled, and the arrays that they take.

Kernels are serial and release the GIL, so any number of threads may call them at once. Numba's
own parallel loops abort the process when that happens under its default threading layer.
"""

import functools
import hashlib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Counts = NDArray[np.int32]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Scalar = TypeVar("_Scalar", bound=np.generic)


@functools.cache
def _digest_of_kernels() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"@kernel" in text)).hexdigest()[:12]


def _compile(function: _Function, fastmath: set[str]) -> _Function:
    # Numba checks a cached kernel against its own file only, and would keep the old code of one
    # that it calls in another. It names the cache after the function, so the name covers them all.
    function.__qualname__ += f"_{_digest_of_kernels()}"
    options: dict[str, Any] = {
        "nogil": True,
        "forceinline": True,
        "error_model": "numpy",
        "fastmath": fastmath,
    }
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        warnings.warn(
            "No folder can hold seatalloc's compiled models, so every run compiles them again. "
            "Set NUMBA_CACHE_DIR to a writable folder.",
            stacklevel=1,
        )
        return cast(_Function, numba.njit(**options)(function))


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and keep the machine code on disk."""
    return _compile(function, {"contract", "arcp"})


def summing_kernel(function: _Function) -> _Function:
    """Compile a function whose sums may be reordered, which lets them use vector registers."""
    return _compile(function, {"contract", "reassoc"})


def floats(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Return a kernel's input. Kernels check no bounds, so a wrong shape or a NaN stops here."""
    array = _read_only(np.ascontiguousarray(values, dtype=np.float64), shape)
    if not np.isfinite(array).all():
        raise ValueError("A model was given a number that is not finite.")
    return array


def counts(values: ArrayLike, shape: tuple[int, ...]) -> Counts:
    """Return seats or levels as a kernel's input."""
    array = _read_only(np.ascontiguousarray(values, dtype=np.int32), shape)
    if array.min(initial=0) < 0:
        raise ValueError("A model was given a negative number of seats.")
    return array


def _read_only(array: NDArray[_Scalar], shape: tuple[int, ...]) -> NDArray[_Scalar]:
    if array.shape != shape:
        raise ValueError(f"A model was given shape {array.shape} in place of {shape}.")
    # Numba compiles writable and read-only arrays apart, and only the second fits every caller.
    view = array.view()
    view.flags.writeable = False
    return view
