import os
import subprocess
import sys
from pathlib import Path

import pytest

from seatalloc.cli import main
from tests.pipeline.projects import finish, start


def test_help_imports_no_heavy_library():
    script = "import sys, seatalloc.cli as c; c.main(['--help']); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "backtest" in words
    assert not {"prefect", "numpy", "duckdb", "pyarrow"} & set(words)


def test_a_closed_pipe_is_silent(published):
    reader, writer = os.pipe()
    os.close(reader)
    process = start("sql", "FROM availability", "--out", published, stdout=writer)
    os.close(writer)
    assert finish(process) == (1, None, "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_fault_of_the_system_is_one_line(published):
    with Path("/dev/full").open("w") as full:
        status, _, stderr = finish(start("sql", "SELECT 1", "--out", published, stdout=full))
    assert (status, stderr) == (1, "No space left on device. Free some space, and run it again.\n")


@pytest.mark.parametrize("debug", ["", "1"])
def test_an_unexpected_error_has_a_traceback_only_on_request(debug, monkeypatch, capsys):
    monkeypatch.setenv("SEATALLOC_DEBUG", debug)
    assert main(["run", "no path holds a \0"]) == 1
    stderr = capsys.readouterr().err
    assert "Unexpected error: ValueError" in stderr
    assert "SEATALLOC_DEBUG=1" in stderr
    assert ("Traceback" in stderr) == bool(debug)


def test_ctrl_c_inside_a_query_is_no_unexpected_error():
    script = """
import os, signal, sys, threading
import duckdb
import seatalloc.cli, seatalloc.cli.demo

def demo():
    duckdb.sql("SET threads = 1")  # Another thread would carry the endless query on.
    query = duckdb.sql("SELECT count(*) FROM range(1000000000000000) WHERE hash(range) = 0")
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    query.fetchall()

signal.signal(signal.SIGINT, signal.default_int_handler)
seatalloc.cli.demo.demo = demo
sys.exit(seatalloc.cli.main(["demo"]))
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=20)
    assert (ended.returncode, ended.stderr) == (1, b"Interrupted.\n")
