import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import seatalloc
from seatalloc.config.planning import MODELS
from seatalloc.models import buy_down, evaluate, evaluator, recursion, replenishment
from seatalloc.paper.example import example

# The smallest kernel stands for all four, which are cached in the same way.
ONE_KERNEL = """
from seatalloc.models import buy_down
buy_down.marginal_fares([2, 1], [1, 1], 1)
print("compiled" if buy_down._transform.stats.cache_misses else "cached")
"""
EVERY_KERNEL = """
from numba.core import event
from tests.models.test_compiled import run_every_kernel
with event.install_recorder("numba:compile") as recorder:
    run_every_kernel()
print(len(recorder.buffer))
"""


def run_every_kernel(rates=1.0):
    for model in MODELS:
        seatalloc.solve(model, **example(rates), buy_down=0.1)
    evaluate([1], [[1]], [[1]], [[1]], [[[0]]])


def run(script, folder, environment=None):
    command = [sys.executable, "-c", script]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.fixture
def unwritable(tmp_path):
    """A copy of the package with a file where its cache would go, which stops even root."""
    skipped = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(seatalloc.__file__).parent, tmp_path / "seatalloc", ignore=skipped)
    (tmp_path / "seatalloc/models/__pycache__").touch()
    return tmp_path


def at_home(home):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    return environment | {"HOME": str(home), "XDG_CACHE_HOME": str(home)}


def test_a_second_process_compiles_nothing():
    run_every_kernel()
    assert run(EVERY_KERNEL, Path(__file__).parents[2]).stdout == "0\n"


def test_every_kind_of_input_shares_one_compilation():
    for rates in (1, [1], [], np.float32([1, 2])):
        run_every_kernel(rates)
    strided = np.asfortranarray(np.ones((3, 4), np.int8))[:, ::2]
    evaluate(strided[:, 0], strided, strided, strided, [strided])
    kernels = recursion._recurse, replenishment._recurse, evaluator._run_forward
    assert [len(kernel.signatures) for kernel in (*kernels, buy_down._transform)] == [1] * 4


@pytest.mark.skipif(sys.platform == "win32", reason="the user's cache folder cannot be moved")
def test_a_read_only_package_is_cached_for_the_user_until_any_step_changes(unwritable):
    environment = at_home(unwritable / "home")
    outcomes = [run(ONE_KERNEL, unwritable, environment).stdout for _ in range(2)]
    with (unwritable / "seatalloc/models/normal.py").open("a") as source:
        source.write("# A new version.\n")
    outcomes.append(run(ONE_KERNEL, unwritable, environment).stdout)
    assert outcomes == ["compiled\n", "cached\n", "compiled\n"]


@pytest.mark.skipif(sys.platform == "win32", reason="the user's cache folder cannot be moved")
def test_with_nowhere_to_cache_the_models_run_and_say_so(unwritable):
    (unwritable / "home").touch()
    result = run(ONE_KERNEL, unwritable, at_home(unwritable / "home"))
    assert result.stdout == "compiled\n"
    assert result.stderr.count("Set NUMBA_CACHE_DIR") == 1


@pytest.mark.skipif(sys.platform == "win32", reason="the user's cache folder cannot be moved")
def test_with_nowhere_to_cache_every_other_compiled_loop_loads(unwritable):
    (unwritable / "home").touch()
    for package in ("demand", "policy", "ingest/tables"):
        (unwritable / "seatalloc" / package / "__pycache__").touch()
    imports = "import seatalloc.policy, seatalloc.ingest.tables.plain; print('loaded')"
    result = run(imports, unwritable, at_home(unwritable / "home"))
    assert result.stdout == "loaded\n"
    assert result.stderr.count("Set NUMBA_CACHE_DIR") == 1
