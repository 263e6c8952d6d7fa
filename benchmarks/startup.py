"""How long the demo takes the second time, against importing the libraries that it uses."""

import subprocess
import sys
import tempfile
import time
from statistics import median

from benchmarks.figures import Figure

_PAIRS = 5
_DEMO = ("-m", "seatalloc", "demo", "--no-prefect")
_LIBRARIES = (
    "cyclopts",
    "duckdb",
    "jinja2",
    "numba",
    "numpy",
    "pandas",
    "pyarrow.compute",
    "pyarrow.parquet",
    "pydantic",
    "scipy.optimize",
    "scipy.special",
)
_WATCHED_DEMO = """
import sys
from numba.core import event
from seatalloc.cli import main

with event.install_recorder("numba:compile") as compiler:
    status = main(["demo", "--no-prefect"])
print(sum(happening.is_start for _, happening in compiler.buffer), *sys.modules)
sys.exit(status)
"""


def measure() -> list[Figure]:
    """Time the demo and the bare import in turns, each in a new process, and take the median."""
    with tempfile.TemporaryDirectory() as folder:
        _python(folder, *_DEMO)
        compiled, *loaded = _python(folder, "-c", _WATCHED_DEMO).splitlines()[-1].split()
        # A library that the demo does not load would only flatter the ratio.
        bare = ("-c", f"import {', '.join(name for name in _LIBRARIES if name in loaded)}")
        ratios = [_seconds(folder, *_DEMO) / _seconds(folder, *bare) for _ in range(_PAIRS)]
    return [
        Figure("second demo, in bare imports of its libraries", median(ratios), 3, at_most=True),
        Figure("second demo, functions compiled again", int(compiled), 0, at_most=True),
    ]


def _seconds(folder: str, *arguments: str) -> float:
    started = time.perf_counter()
    _python(folder, *arguments)
    return time.perf_counter() - started


def _python(folder: str, *arguments: str) -> str:
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
