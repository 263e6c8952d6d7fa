import resource
import shlex
import signal
import subprocess
import sys
from importlib.resources import files

import pytest

from seatalloc.cli import main
from seatalloc.publish import lock_output
from tests.pipeline.projects import AS_OF, copy_project, finish, query, run, start, tables

DIRECT = ["--as-of", str(AS_OF), "--no-prefect"]


def test_results_go_to_stdout_and_progress_to_stderr(airline, tmp_path, capsys):
    assert main(["run", str(airline), "--out", str(tmp_path), *DIRECT]) == 0
    stdout, stderr = capsys.readouterr()
    [(run_id,)] = query(tmp_path, "SELECT run_id FROM runs")
    assert stdout.startswith(f"Published: run {run_id}")
    assert "Optimized 3 of 3 services." in stderr.splitlines()


def test_the_options_reach_the_run(airline, tmp_path):
    options = ["--service", "SA101", "--service", "SA103", "--denied-cost", "75"]
    assert main(["run", str(airline), "--out", str(tmp_path), *options, *DIRECT]) == 0
    assert query(tmp_path, "SELECT settings->>'$.policy.denied_cost' FROM runs") == [("75.0",)]
    services = query(tmp_path, "SELECT DISTINCT service FROM availability ORDER BY 1")
    assert services == [("SA101",), ("SA103",)]


@pytest.mark.parametrize(
    "options", [["--as-of", "03/04/2026"], ["--denied-cost", "-1"], ["--service", "XX"], ["--fast"]]
)
def test_bad_usage_is_status_2(airline, tmp_path, options, capsys):
    assert main(["run", str(airline), "--out", str(tmp_path), "--no-prefect", *options]) == 2
    assert options[0] in capsys.readouterr().err


def test_no_prefect_does_not_import_prefect(airline, tmp_path):
    script = "import sys, seatalloc.cli as c; sys.exit(c.main() or 'prefect' in sys.modules)"
    command = [sys.executable, "-c", script, "run", airline, "--out", tmp_path, *DIRECT]
    assert subprocess.run(command, capture_output=True).returncode == 0


def test_a_disk_that_takes_no_more_fails_the_run_and_keeps_the_policy(airline, tmp_path):
    project = copy_project(airline, tmp_path / "project")
    before = tables(run(project).out)

    def small_files_only():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    status, _, stderr = finish(start("run", project, *DIRECT, preexec_fn=small_files_only))
    assert status == 1
    assert "too large" in stderr
    assert "Traceback" not in stderr
    assert "Unexpected" not in stderr
    assert tables(project / "published") == before


def test_a_second_run_says_that_it_waits_and_ctrl_c_ends_it_cleanly(airline, tmp_path):
    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with lock_output(tmp_path):
        process = start("run", airline, "--out", tmp_path, *DIRECT, preexec_fn=as_in_a_terminal)
        assert "Another run is writing" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert finish(process) == (1, "", "Interrupted.\n")


def test_the_demo_runs_twice_and_suggests_commands_that_work(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    bundled = files("seatalloc.data") / "airline"
    before = sorted(bundled.iterdir())
    assert main(["demo", "--no-prefect"]) == main(["demo", "--no-prefect"]) == 0
    assert sorted(bundled.iterdir()) == before
    stdout = capsys.readouterr().out
    assert "Expected load factor" in stdout
    commands = stdout.rsplit("Try next:\n", 1)[1].splitlines()
    assert len(commands) == 4
    for command in commands:
        words = [word for word in shlex.split(command, comments=True)[1:] if word != "--open"]
        assert main(words) == 0, command


def test_the_demo_does_not_replace_a_real_policy(airline, tmp_path, capsys):
    real = run(airline, out=tmp_path)
    assert main(["demo", "--out", str(tmp_path), "--no-prefect"]) == 2
    assert "another project" in capsys.readouterr().err
    assert query(tmp_path, "SELECT run_id FROM runs") == [(real.run_id,)]
