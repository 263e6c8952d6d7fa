import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from seatalloc.cli import main
from tests.publish.drafts import contents, day, publish, query, visible
from tests.publish.nights import two_nights


@pytest.fixture
def out(tmp_path):
    return two_nights(tmp_path)


def rollback(out, *arguments):
    return main(["rollback", "--out", str(out), *arguments])


def test_back_and_forth_changes_no_run(out, capsys):
    runs = contents(out / "runs")
    assert rollback(out) == 0
    assert (
        capsys.readouterr().out == f"Run first, as of {day(0)}, is current. It replaces second.\n"
    )
    assert visible(out) == ("first", "first")
    assert "first" in (out / "report.html").read_text(encoding="utf-8")
    assert rollback(out) == 2
    assert "replaced no other" in capsys.readouterr().err
    assert rollback(out, "--to", "sec") == 0
    assert visible(out) == ("second", "second")
    assert contents(out / "runs") == runs


def test_the_next_night_is_compared_with_the_run_that_stood(out):
    rollback(out)
    publish(out, day(2))
    assert query(out, "SELECT run_id FROM previous.runs") == [("first",)]


def test_naming_the_current_run_rebuilds_its_database(out):
    (out / "policies.duckdb").unlink()
    path = out / "current" / "departures.parquet"
    rows = pq.read_table(path)
    pq.write_table(rows.append_column("of_a_later_version", pa.nulls(len(rows), pa.int32())), path)
    assert rollback(out, "--to", "second") == 0
    assert visible(out) == ("second", "second")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--to", "third"], "No retained run"), (["--to", ""], "2 runs"), (["first"], "--to first")],
)
def test_a_run_that_is_not_clearly_named_changes_nothing(out, capsys, arguments, message):
    before = contents(out)
    assert rollback(out, *arguments) == 2
    assert message in capsys.readouterr().err
    assert contents(out) == before


def test_a_run_with_one_wrong_byte_is_refused(out, capsys):
    path = out / "runs" / "first" / "availability.parquet"
    path.write_bytes(path.read_bytes().replace(b"first", b"fir5t", 1))
    assert rollback(out) == 2
    assert "availability.parquet is damaged" in capsys.readouterr().err
    assert visible(out) == ("second", "second")


def test_no_folder_is_made_where_nothing_is_published(tmp_path):
    assert rollback(tmp_path / "typo") == 2
    assert not any(tmp_path.iterdir())
