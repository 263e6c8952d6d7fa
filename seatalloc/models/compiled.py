"""How kernels are compiled, and the arrays that they take.

Kernels are serial and release the GIL, so any number of threads may call them at once. Numba's
own parallel loops abort the process when that happens under its default threading layer.
"""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike, NDArray

from seatalloc.jit import jit

Floats = NDArray[np.float64]
Counts = NDArray[np.int32]
Ints = NDArray[np.intp]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Scalar = TypeVar("_Scalar", bound=np.generic)


_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "arcp"},
    "no_cfunc_wrapper": True,
    # Kernels allocate nothing, so they need no reference counts.
    "_nrt": False,
}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, on first use, and keep the machine code on disk."""
    # Numba checks a cached kernel against its own file only, and would keep the old code of a
    # step in another. It names the cache after the function, so the name covers them all.
    function.__qualname__ += f"_{_digest_of_sources()}"
    return jit(function, **_OPTIONS)


def step(function: _Function) -> _Function:
    """Compile a function into each kernel that calls it."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


@functools.cache
def _digest_of_sources() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]


def floats(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Return a kernel's input. Kernels check no bounds, so a wrong shape or a NaN stops here."""
    array = _read_only(np.ascontiguousarray(values, dtype=np.float64), shape)
    if not np.isfinite(array).all():
        raise ValueError("A model was given a number that is not finite.")
    return array


def spreads(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Return standard deviations as a kernel's input."""
    array = floats(values, shape)
    if array.min(initial=0) < 0:
        raise ValueError("A model was given a negative standard deviation.")
    return array


def counts(values: ArrayLike, shape: tuple[int, ...]) -> Ints:
    """Return seats or levels as a kernel's input."""
    array = _read_only(np.ascontiguousarray(values, dtype=np.intp), shape)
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
