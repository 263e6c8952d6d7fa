import json
import signal
import subprocess
import sys

import pytest

from seatalloc.cli import main
from tests.publish.drafts import contents
from tests.publish.nights import two_nights


@pytest.fixture
def out(tmp_path):
    return two_nights(tmp_path)


@pytest.fixture
def sql(out, capsys):
    def run(query, *options):
        status = main(["sql", query, "--out", str(out), *options])
        return status, *capsys.readouterr()

    return run


def test_what_changed_since_last_night(sql):
    query = """-- A comment may come first.
        SELECT DISTINCT service, old.protection_level AS was, new.protection_level AS now
        FROM availability AS new JOIN previous.availability AS old
        USING (service, departure_date, fare_class) WHERE was <> now;"""
    assert sql(query) == (0, "service  was  now\n-------  ---  ---\nB         25   30\n", "")
    assert sql(query, "--format", "csv")[1] == "service,was,now\nB,25,30\n"
    assert json.loads(sql(query, "--format", "json")[1]) == [{"service": "B", "was": 25, "now": 30}]


def test_a_long_result_comes_whole_and_in_order(sql):
    lines = sql("FROM range(25000) ORDER BY 1 DESC", "--format", "csv")[1].split()
    assert lines[1:] == [str(n) for n in reversed(range(25000))]


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("PIVOT history.availability ON run_id USING max(protection_level) GROUP BY service", "30"),
        ("DESCRIBE availability", "seats_available"),
        ("SHOW TABLES", "bid_prices"),
        ("(SELECT 'é copy; DROP' AS \"copy\", 1 AS query) /* copy */", "é copy; DROP"),
    ],
)
def test_other_ways_to_read(sql, query, found):
    status, stdout, _ = sql(query)
    assert status == 0
    assert found in stdout


def test_an_interrupt_ends_a_long_query_quietly(out):
    command = [sys.executable, "-m", "seatalloc", "sql", f"FROM range({10**12})", out]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert (process.communicate()[1], process.returncode) == (b"", -signal.SIGINT)


COPY = "COPY (SELECT 1) TO '{out}/runs/first/availability.parquet' (USE_TMP_FILE false)"


@pytest.mark.parametrize(
    "query",
    [
        COPY,
        f"SELECT 1; {COPY}",
        f"EXPLAIN ANALYZE {COPY}",
        f"WITH é AS (/* */ {COPY}) SELECT 1",
        f"FROM json_execute_serialized_sql(json_serialize_sql($$WITH x AS ({COPY}) SELECT 1$$))",
        "WITH gone AS (DELETE FROM policies.availability RETURNING *) FROM gone",
        "DROP VIEW availability",
        "CREATE TABLE t AS PIVOT availability ON service",
        "ATTACH '{out}/other.duckdb'",
        "SET enable_external_access = true",
        "FROM read_text('{out}/.lock')",
    ],
)
def test_nothing_is_written_and_no_other_file_is_read(sql, out, query):
    before = contents(out)
    status, stdout, _ = sql(query.format(out=out))
    assert (status, stdout) == (2, "")
    assert contents(out) == before


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("", "Give one query"),
        ("SELEC 1", "syntax error"),
        ("FROM limits", "The tables are availability, "),
        ("SELECT seats_availble FROM availability", "seats_available"),
        ("SELECT service::INT FROM availability", "Conversion Error"),
    ],
)
def test_a_faulty_query_is_bad_input(sql, query, message):
    status, stdout, stderr = sql(query)
    assert (status, stdout) == (2, "")
    assert message in stderr
