import json

from seatalloc.cli import main
from tests.publish.drafts import day, publish, service_tables
from tests.publish.nights import two_nights


def test_each_run_has_its_standing(tmp_path, capsys):
    out = two_nights(tmp_path, "published")
    publish(out, day(2), [service_tables("A", day(2))], failed_services={"B": "?"}, run_id="third")
    publish(out, day(-1), run_id="early")
    assert main(["rollback", str(tmp_path)]) == 0
    capsys.readouterr()
    assert main(["runs", str(tmp_path), "--format", "json"]) == 0
    columns = ("run_id", "status", "departures", "stale", "warnings")
    assert [tuple(map(run.get, columns)) for run in json.loads(capsys.readouterr().out)] == [
        ("early", "stored", 10, 0, 1),
        ("third", "rolled back", 6, 1, 1),
        ("second", "current", 8, 0, 0),
        ("first", "replaced", 10, 0, 0),
    ]


def test_nothing_published_is_bad_input(tmp_path, capsys):
    assert main(["runs", str(tmp_path)]) == 2
    assert "Nothing is published" in capsys.readouterr().err
