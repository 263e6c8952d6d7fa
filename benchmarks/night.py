"""A whole night of a synthetic network, against one DuckDB scan of its bookings file.

Each night is the real command in a new process, from CSV to report. Times are wall-clock: the
best of two rounds that take turns. Memory is the peak of the resident sets of all its processes.
"""

import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from shutil import rmtree

import duckdb
import psutil

from benchmarks.figures import Figure
from seatalloc.publish.engine import literal
from seatalloc.publish.schema import PLANNED_TABLES
from seatalloc.sample import AIRLINE_AS_OF, World, write_project

LARGE = World(
    services=200, classes=10, capacity=180, history_days=730, future_days=365, demand_factor=0.72
)
SMALL = replace(LARGE, services=20)
_ROUNDS = 2
_SAMPLE_SECONDS = 0.2
_SCAN = "SELECT service, departure_date, fare_class, sum(seats) AS seats FROM {} GROUP BY ALL"


@dataclass(frozen=True)
class _Night:
    seconds: float
    gigabytes: float


def measure() -> list[Figure]:
    """Return the night's time and memory, once its answers have been checked."""
    with tempfile.TemporaryDirectory() as folder, duckdb.connect() as engine:
        engine.execute("SET enable_progress_bar = false")
        large = write_project(Path(folder, "large"), LARGE, as_of=AIRLINE_AS_OF)
        small = write_project(Path(folder, "small"), SMALL, as_of=AIRLINE_AS_OF)
        _night(small)  # Whatever is not compiled yet is compiled here.
        rounds = [(_scan(engine, large), _night(large), _night(small)) for _ in range(_ROUNDS)]
        _check_answers(engine, large, small)
    scans, large_nights, small_nights = zip(*rounds, strict=True)
    scan, night, tenth = min(scans), _summed_up(large_nights), _summed_up(small_nights)
    return [
        _ceiling("night / one scan of its bookings", night.seconds, scan, "s", target=10),
        Figure("night, peak memory in GB", night.gigabytes, 4, at_most=True),
        _ceiling("200 services / 20, time", night.seconds, tenth.seconds, "s", target=11),
        _ceiling("200 services / 20, memory", night.gigabytes, tenth.gigabytes, "GB", target=2),
    ]


def _ceiling(work: str, ours: float, base: float, unit: str, *, target: float) -> Figure:
    return Figure(f"{work} ({ours:.3g} / {base:.3g} {unit})", ours / base, target, at_most=True)


def _summed_up(nights: tuple[_Night, ...]) -> _Night:
    return _Night(min(one.seconds for one in nights), max(one.gigabytes for one in nights))


def _bookings(project: Path) -> str:
    return f"read_csv({literal(project / 'bookings.csv')})"


def _scan(engine: duckdb.DuckDBPyConnection, project: Path) -> float:
    started = time.perf_counter()
    engine.sql(_SCAN.format(_bookings(project))).to_arrow_table()
    return time.perf_counter() - started


def _night(project: Path) -> _Night:
    rmtree(project / "published", ignore_errors=True)
    command = [sys.executable, "-m", "seatalloc", "run", str(project), "--no-prefect"]
    command += ["--as-of", str(AIRLINE_AS_OF)]
    log, peak = project.with_suffix(".log"), 0
    started = time.perf_counter()
    with log.open("wb") as file, psutil.Popen(command, stdout=file, stderr=file) as process:
        while process.poll() is None:
            peak = max(peak, _resident_bytes(process))
            with suppress(psutil.TimeoutExpired):
                process.wait(_SAMPLE_SECONDS)
    seconds = time.perf_counter() - started
    if process.returncode:
        raise RuntimeError(f"The night failed:\n{log.read_text()}")
    return _Night(seconds, peak / 1e9)


def _resident_bytes(process: psutil.Process) -> int:
    total = 0
    with suppress(psutil.NoSuchProcess):  # It ended between two of these calls.
        for member in (process, *process.children(recursive=True)):
            total += member.memory_info().rss
    return total


def _check_answers(engine: duckdb.DuckDBPyConnection, large: Path, small: Path) -> None:
    for project in (large, small):
        database = literal(project / "published" / "policies.duckdb")
        engine.execute(f"ATTACH {database} AS {project.name} (READ_ONLY)")
    _check_seats(engine, large)
    _check_shared_services(engine)


def _check_seats(engine: duckdb.DuckDBPyConnection, project: Path) -> None:
    sales = f"{_bookings(project)} WHERE confirmed_at IS NOT NULL AND cancelled_at IS NULL"
    agreeing = engine.sql(f"""
        FROM large.availability
        LEFT JOIN ({_SCAN.format(sales)}) USING (service, departure_date, fare_class)
        WHERE seats_sold = coalesce(seats, 0)""")
    cells = LARGE.services * LARGE.future_days * LARGE.classes
    if (count := len(agreeing)) != cells:
        raise AssertionError(f"The scan's seats sold agree in {count:,} of {cells:,} rows.")


def _check_shared_services(engine: duckdb.DuckDBPyConnection) -> None:
    shared = "service IN (SELECT service FROM small.departures)"
    for table in PLANNED_TABLES:
        one, other = (
            engine.sql(f"SELECT * EXCLUDE (run_id) FROM {network}.{table.name} WHERE {shared}")
            for network in ("large", "small")
        )
        if len(one) != len(other) or len(one.except_(other)):
            raise AssertionError(f"{table.name} differs between the large network and the small.")
