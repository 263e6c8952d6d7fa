"""Folders that earlier versions published, from tests/fixtures, must work for ever."""

import csv
import tarfile
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from seatalloc.cli import main
from seatalloc.publish.schema import FORMAT_VERSION
from tests.publish.drafts import day, publish, query, service_tables, stored, visible

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def old(request, tmp_path):
    with tarfile.open(FIXTURES / f"published-v{request.param}.tar.xz") as archive:
        # The filter came with Python 3.11.4.
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path)
    return tmp_path


def test_it_can_be_exported_and_rolled_back(old, capsys):
    first, second = stored(old)
    assert main(["export", str(old)]) == 0
    exported = csv.DictReader(capsys.readouterr().out.splitlines())
    kept = pq.read_table(old / "runs" / second / "availability.parquet")["seats_available"]
    assert [int(row["seats_available"]) for row in exported] == kept.to_pylist()
    assert main(["rollback", str(old)]) == 0
    assert "Warning" not in capsys.readouterr().err
    assert visible(old) == (first, first)


def test_a_new_run_can_keep_its_services(old):
    levels = "SELECT * EXCLUDE (run_id) FROM protection_levels WHERE service = 'SA102'"
    before = query(old, levels)
    publish(old, day(0), [service_tables("A")], kept_services=("SA101", "SA102"))
    assert before
    assert query(old, levels) == before
    assert query(old, "SELECT count(DISTINCT run_id) FROM history.forecasts") == [(3,)]
