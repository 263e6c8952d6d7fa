"""Small projects to run, and ways to look at what they publish."""

import shutil
import subprocess
import sys
import time

from seatalloc.pipeline import open_run, run_directly
from seatalloc.publish import connect
from seatalloc.publish.schema import PLANNED_TABLES
from seatalloc.sample import AIRLINE_AS_OF, World, write_project

AS_OF = AIRLINE_AS_OF
PATIENCE_SECONDS = 240


def copy_project(source, folder, settings=""):
    shutil.copytree(source, folder)
    (folder / "seatalloc.toml").write_text(settings)
    return folder


def many_services(folder, services=12, as_of=AS_OF):
    world = World(services=services, capacity=30, history_days=40, future_days=20)
    return write_project(folder, world, as_of=as_of)


def run(project, as_of=AS_OF, **options):
    return run_directly(open_run(project, as_of, **options))


def query(out, sql):
    with connect(out) as database:
        return database.sql(sql).fetchall()


def tables(out, where="true"):
    """Every planned table's rows, in their published order, without the run's name."""
    return {
        table.name: query(out, f"SELECT * EXCLUDE (run_id) FROM {table.name} WHERE {where}")
        for table in PLANNED_TABLES
    }


def keep_lines(path, keep):
    header, *lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join([header, *filter(keep, lines)]))


def start(*arguments, module="seatalloc", **options):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes | options)


def finish(process):
    """Wait for a process, and return its status, stdout and stderr."""
    try:
        stdout, stderr = process.communicate(timeout=PATIENCE_SECONDS)
    finally:
        process.kill()
    return process.returncode, stdout, stderr


def eventually(condition, every_seconds=0.2):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(every_seconds)
    return result
