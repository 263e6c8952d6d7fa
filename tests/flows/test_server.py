"""Runs with no server configured, which start their own."""

import os
import signal
import socket
import sqlite3
from contextlib import closing

import psutil
import pytest
from prefect.settings import temporary_settings

from seatalloc.errors import SeatallocError, TransientError
from seatalloc.flows import nightly
from seatalloc.flows.local_server import local_server
from tests.pipeline.projects import AS_OF, eventually, finish, start, tables

pytestmark = pytest.mark.xdist_group("prefect")

USERS_SCRIPT = """
import sys
from seatalloc.flows import nightly
print(nightly(sys.argv[1], sys.argv[2], sys.argv[3]).services)
"""


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_two_first_runs_at_once_are_quiet_and_recorded_in_full(airline, published, tmp_path):
    for users_own in ("flows", "tasks"):
        (tmp_path / users_own).mkdir()
        (tmp_path / users_own / "__init__.py").write_text("raise SystemExit('wrong package')")
    (tmp_path / "script.py").write_text(USERS_SCRIPT)
    place = {"cwd": tmp_path, "env": os.environ | {"PREFECT_HOME": str(tmp_path / "new" / "home")}}
    processes = [start("demo", **place), start(airline, AS_OF, "out", module="script", **place)]
    demo, script = map(finish, processes)

    assert (demo[0], script[0]) == (0, 0), (demo, script)
    assert "Try next" in demo[1]
    assert "Optimized 3 of 3 services." in demo[2]
    assert " | " not in demo[2]
    assert "Traceback" not in demo[2] + script[2]
    assert tables(tmp_path / "out") == tables(published)
    with closing(sqlite3.connect(tmp_path / "new" / "home" / "prefect.db")) as database:
        states = "SELECT state_name, count(*) FROM task_run GROUP BY 1"
        assert database.execute(states).fetchall() == [("Completed", 20)]


def test_the_server_is_private_and_ends_with_a_killed_run(airline, tmp_path):
    process = start("run", airline, "--as-of", AS_OF, "--out", tmp_path)
    try:
        assert any(line.startswith("Reading") for line in process.stderr)
        [server] = psutil.Process(process.pid).children()
        assert {link.laddr.ip for link in server.net_connections()} == {"127.0.0.1"}
        assert server.environ()["PREFECT_SERVER_ANALYTICS_ENABLED"] == "false"
    finally:
        process.send_signal(signal.SIGKILL)
        finish(process)
    assert eventually(lambda: has_ended(server))


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with (
            pytest.raises(SeatallocError, match=f"Port {port}: Address already in use"),
            local_server(lasting=True, port=port),
        ):
            pass


def test_a_configured_server_that_is_down_is_not_replaced(airline, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}/api"
        with (
            temporary_settings({"api.url": url}),
            pytest.raises(TransientError, match=f"{url} does not answer"),
        ):
            nightly(airline, AS_OF, tmp_path)
