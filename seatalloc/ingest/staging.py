"""Stage a project's clean CSV or Parquet files."""

import hashlib
from datetime import date
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow.parquet as pq

from seatalloc.config import Settings
from seatalloc.errors import InputError
from seatalloc.ingest.records import NEVER, Bookings, Closures, ServiceRecords, day_number
from seatalloc.ingest.staged import Staged, StagedService

_OPTIONAL = {
    "bookings": {
        "confirmed_at": "booked_at",
        "cancelled_at": "NULL",
        "no_show": "NULL",
        "seats": "NULL",
        "fare": "NULL",
    },
    "departures": {"exclude": "NULL"},
    "fares": dict.fromkeys(["service", "deadline_days", "valid_from", "valid_to"], "NULL"),
    "closures": {"closed_until": "NULL"},
}
_MACROS = """
CREATE MACRO d(x) AS x::VARCHAR::TIMESTAMP::DATE - DATE '1970-01-01';
CREATE MACRO known(x) AS CASE WHEN d(x) < {today} THEN d(x) ELSE {never} END;
"""
_TABLES = {
    "departures": """SELECT service, d(departure_date)::INT AS day, capacity::INT AS capacity,
        coalesce("exclude"::BOOLEAN, false) AS excluded FROM raw ORDER BY 1, 2""",
    "fares": """SELECT service::VARCHAR AS service, fare_class, fare::DOUBLE AS fare,
        coalesce(deadline_days::INT, -1) AS deadline, coalesce(d(valid_from), 0) AS first_day,
        coalesce(d(valid_to), {never}) AS last_day FROM raw ORDER BY service NULLS FIRST""",
    "bookings": """SELECT service, d(departure_date) AS day, fare_class, d(booked_at)::INT booked,
        known(confirmed_at)::INT AS confirmed, known(cancelled_at)::INT AS cancelled,
        coalesce(no_show::BOOLEAN, false) AND day < {today} AS no_show,
        coalesce(seats::INT, 1) AS seats, coalesce(fare::DOUBLE, 'nan') AS fare
        FROM raw WHERE d(booked_at) < {today}""",
    "closures": """SELECT service, d(departure_date) AS day, fare_class,
        d(closed_from)::INT AS first_day, known(closed_until)::INT AS last_day
        FROM raw WHERE d(closed_from) < {today}""",
}
_NO_CLOSURES = """(SELECT '' AS service, NULL AS departure_date, '' AS fare_class,
    NULL AS closed_from LIMIT 0)"""
_NO_REJECTS = """SELECT '' AS service, NULL::DATE AS departure_date, '' AS file, 0::BIGINT AS line,
    '' AS reason, 0 AS seats, '' AS row_text LIMIT 0"""


def _find(project: Path, name: str) -> Path | None:
    paths = (project / f"{name}.{suffix}" for suffix in ("csv", "csv.gz", "parquet"))
    return next((path for path in paths if path.exists()), None)


def fingerprint_inputs(project: Path, settings: Settings) -> dict[str, str]:
    """Return each input file's content hash."""
    paths = [path for name in _TABLES if (path := _find(project, name))]
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}


def stage(project: Path, settings: Settings, as_of: date, folder: Path) -> Staged:
    """Write the inputs under `folder` as they were known on the morning of `as_of`."""
    folder.mkdir(parents=True, exist_ok=True)
    today = day_number(as_of)
    with duckdb.connect() as db:
        db.execute(_MACROS.format(today=today, never=NEVER))
        for name, query in _TABLES.items():
            path = _find(project, name)
            if path is None and name != "closures":
                raise InputError(f"{project} has no {name} file.")
            source = f"read_csv('{path}', all_varchar=true)" if path else _NO_CLOSURES
            source = f"'{path}'" if path and path.suffix == ".parquet" else source
            have = db.sql(f"FROM {source}").columns
            added = "".join(f', {v} AS "{k}"' for k, v in _OPTIONAL[name].items() if k not in have)
            db.execute(f"CREATE OR REPLACE VIEW raw AS SELECT *{added} FROM {source}")
            db.execute(f"CREATE TABLE {name} AS {query.format(today=today, never=NEVER)}")
            db.table(name).write_parquet(str(folder / f"{name}.parquet"))
        db.sql(_NO_REJECTS).write_parquet(str(folder / "rejected_rows.parquet"))
        sizes = db.sql(f"""SELECT service, count(*) FILTER (day < {today} AND NOT excluded),
            count(*) FILTER (day BETWEEN {today} AND {today + settings.horizon_days}),
            (SELECT count(*) FROM bookings b WHERE b.service = departures.service)
            FROM departures GROUP BY 1 ORDER BY 1""").fetchall()
        [(newest,)] = db.sql("SELECT DATE '1970-01-01' + max(booked) FROM bookings").fetchall()
        days = db.sql("""SELECT DISTINCT DATE '1970-01-01' + booked FROM bookings
            ORDER BY 1""").fetchall()
        return Staged(
            folder=folder,
            services=tuple(
                StagedService(name=s, past_departures=p, open_departures=o, bookings=b)
                for s, p, o, b in sizes
            ),
            fingerprints=fingerprint_inputs(project, settings),
            row_counts={name: len(db.table(name)) for name in _TABLES},
            newest_booking=newest,
            booking_days=tuple(day for (day,) in days if (newest - day).days < 400),
            warnings=(),
            rejected_rows=folder / "rejected_rows.parquet",
        )


def _read(folder: Path, name: str, service: str) -> dict[str, Any]:
    table = pq.read_table(folder / f"{name}.parquet", filters=[("service", "=", service)])
    return {column: table[column].to_numpy() for column in table.column_names}


def read_service(folder: Path, service: str) -> ServiceRecords:
    """Return one staged service's records."""
    departures, bookings, closures = (
        _read(folder, name, service) for name in ("departures", "bookings", "closures")
    )
    rules = pq.read_table(folder / "fares.parquet").to_pylist()
    rules = [rule for rule in rules if rule["service"] in (None, service)]
    classes = sorted({rule["fare_class"] for rule in rules})
    dates = departures["day"]
    fares = np.full((len(dates), len(classes)), np.nan)
    deadlines = np.full(fares.shape, -1, dtype=np.int32)
    for rule in rules:
        valid = (dates >= rule["first_day"]) & (dates <= rule["last_day"])
        fares[valid, classes.index(rule["fare_class"])] = rule["fare"]
        deadlines[valid, classes.index(rule["fare_class"])] = rule["deadline"]
    for table in (bookings, closures):
        del table["service"]
        table["departure"] = np.searchsorted(dates, table.pop("day")).astype(np.int32)
        codes = table["fare_class"].astype(str)
        table["fare_class"] = np.searchsorted(classes, codes).astype(np.int32)
    return ServiceRecords(
        service,
        tuple(classes),
        dates,
        departures["capacity"],
        departures["excluded"],
        np.zeros(len(dates), dtype=np.int32),
        fares,
        deadlines,
        Bookings(**bookings),
        Closures(**closures),
    )
